# Who may use the console and the admin API. See docs/console.md.
version: 1
admins:
  - realm: acme # signs in through this realm
    subject: alice
    role: editor # of every realm, since no `realms` are listed
    sample: true # the broker serves this admin on loopback only
