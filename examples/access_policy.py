"""Who may read what, with nested groups, a default, and exceptions."""

from kanren import conde, run, var

from kanren_stable import Facts, Program, defineo, domaino, explain, fresh, noto

USERS = ["admin1", "dev1", "dev2", "intern1", "guest1"]

member = Facts(
    [("admin1", "admins"), ("dev1", "engineers"), ("dev2", "contractors")], name="member"
)
member.update([("intern1", "interns"), ("guest1", "guests"), ("interns", "contractors")])
member.update([("contractors", "engineers"), ("engineers", "staff"), ("admins", "staff")])
grant = Facts([("engineers", "source"), ("admins", "source"), ("admins", "payroll")], name="grant")
deny = Facts([("contractors", "source"), ("guests", "handbook")], name="deny")
public = Facts([("handbook",)], name="public")
exempt = Facts([("dev2", "source")], name="exempt")

with Program(reuse=True):

    @defineo
    def belongs(who, group):
        return conde([member(who, group)], [fresh(lambda g: (belongs(who, g), member(g, group)))])

    @defineo
    def granted(user, folder):
        return conde([public(folder)], [fresh(lambda g: (belongs(user, g), grant(g, folder)))])

    @defineo
    def denied(user, folder):
        return fresh(lambda g: (belongs(user, g), deny(g, folder))), noto(exempt(user, folder))

    @defineo
    def may_read(user, folder):
        return domaino(user, USERS), granted(user, folder), noto(denied(user, folder))


def readable(user):
    folder = var()
    return sorted(run(0, folder, may_read(user, folder)))


def main():
    for user in USERS:
        print(f"{user:8}", ", ".join(readable(user)) or "nothing")
    print(explain(may_read("dev2", "source")))
    grant.remove("engineers", "source")
    print("Once the engineers' grant is revoked:")
    print(explain(may_read("dev2", "source")))


if __name__ == "__main__":
    main()
