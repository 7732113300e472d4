# A sample realm: three applications with five ways to sign in to each, and two services.
# `npm start` serves it.
# For a realm of your own, start from `crossrealm init`.
version: 1
name: Acme
entityId: urn:acme:idp
logo: logo.svg
color: '#2457c5'
events: { keep: 90d }
links:
  help: http://localhost:${CROSSREALM_PORT:-8080}/help
  privacy: http://localhost:${CROSSREALM_PORT:-8080}/privacy
  terms: http://localhost:${CROSSREALM_PORT:-8080}/terms

# Each password is "crossrealm". The broker knows these hashes, and serves them on loopback only.
users:
  - username: alice
    password: $argon2id$v=19$m=19456,t=2,p=1$Y3Jvc3NyZWFsbS1zYW1wbGU$MEVEGluhDmgoF8G1K9jMQ7g6//zNoGVy2HtI1Kro9FE
    claims: { email: alice@acme.example, givenName: Alice, role: [User, Admin] }
  # With no role, bob can sign in, but no application lets him in.
  - username: bob
    password: $argon2id$v=19$m=19456,t=2,p=1$Y3Jvc3NyZWFsbS1zYW1wbGU$MEVEGluhDmgoF8G1K9jMQ7g6//zNoGVy2HtI1Kro9FE
    claims: { email: bob@acme.example, givenName: Bob }
  # A service account, for the STS.
  - username: shop
    password: $argon2id$v=19$m=19456,t=2,p=1$Y3Jvc3NyZWFsbS1zYW1wbGU$MEVEGluhDmgoF8G1K9jMQ7g6//zNoGVy2HtI1Kro9FE

# Users that the admin API adds are kept in the data folder. See docs/joining.md.
directories:
  - type: stored

# What users may do for themselves. `npm start` adds `resetPassword`, and a `mail` for it.
account:
  passkeys: true
  oneTimeCodes: true
  changePassword: true

# Their code is in examples/applications.
applications:
  - id: wiki
    name: Wiki
    protocol: wsfed
    entityId: urn:acme:wiki # wtrealm, and the token's audience
    homeUrl: http://localhost:${CROSSREALM_PORT:-8080}/wiki
    replyUrls:
      - http://localhost:${CROSSREALM_PORT:-8080}/wiki/reply
    logoutUrl: http://localhost:${CROSSREALM_PORT:-8080}/wiki/logout # where it is told of a sign-out
    postLogoutUrls: # where users may go after one that it starts
      - http://localhost:${CROSSREALM_PORT:-8080}/signed-out
    claims: [email, givenName, role] # only these are released
    allow: '"User" in claims.role' # the access rule, in CEL

  - id: crm
    name: CRM
    protocol: saml
    entityId: urn:acme:crm
    homeUrl: http://localhost:${CROSSREALM_PORT:-8080}/crm
    replyUrls:
      - http://localhost:${CROSSREALM_PORT:-8080}/crm/reply
    logoutUrl: http://localhost:${CROSSREALM_PORT:-8080}/crm/logout
    claims:
      - { name: email, as: mail, required: true } # under another name
      - role
      - { name: department, value: '"Sales"' } # computed
    allow: '"User" in claims.role'

  - id: portal # the client_id. With no clientSecret it is a public client, and must use PKCE
    name: Portal
    protocol: oidc
    homeUrl: http://localhost:${CROSSREALM_PORT:-8080}/portal
    replyUrls:
      - http://localhost:${CROSSREALM_PORT:-8080}/portal/reply
    backchannelLogoutUrl: http://localhost:${CROSSREALM_PORT:-8080}/portal/logout
    postLogoutUrls:
      - http://localhost:${CROSSREALM_PORT:-8080}/signed-out
    claims: [email, givenName, role]
    allow: '"User" in claims.role'
    consent: true # each user is asked once

  # No browser goes here: programs get its tokens from the STS. See docs/sts.md.
  - id: orders
    protocol: wstrust
    entityId: urn:acme:orders # AppliesTo, and the token's audience
    claims: [email, role]
    allow: '"User" in claims.role'
    delegates: [shop, { application: gateway }] # may get its tokens for other users

  # A program that trades users' tokens at the token endpoint. See docs/token-exchange.md.
  - id: gateway
    protocol: oidc
    clientSecret: ${GATEWAY_SECRET:-sample-secret}
    grants: [token_exchange, saml_bearer, jwt_bearer]
    claims: [email, role]
    allow: '"User" in claims.role'

# One partner, reached in four protocols. A real one needs only one of these entries.
trustedIdps:
  - id: partner-wsfed
    name: Partner over WS-Federation
    protocol: wsfed
    metadata: http://localhost:${CROSSREALM_PORT:-8080}/realms/partner/FederationMetadata/2007-06/FederationMetadata.xml
    signOut: true # signing out at Acme signs out at Partner too
    confirmSignOut: false # when Partner starts it, Partner has asked the user already
    # Bounds the addresses that it may assert. All four IdPs here share it, so `check` warns and
    # users choose. Where one IdP has a domain, its users are sent straight there.
    domains: [partner.example]
    claims:
      - email
      - givenName
      # The partner says which groups a user is in. Acme decides what role that earns.
      - { name: role, value: '"Staff" in claims.group ? ["User"] : []' }

  - id: partner-saml
    name: Partner over SAML 2.0
    protocol: saml
    metadata: http://localhost:${CROSSREALM_PORT:-8080}/realms/partner/saml/metadata
    signOut: true
    domains: [partner.example]
    claims:
      - email
      - givenName
      - { name: role, value: '"Staff" in claims.group ? ["User"] : []' }

  - id: partner-oidc
    name: Partner over OpenID Connect
    protocol: oidc
    issuer: http://localhost:${CROSSREALM_PORT:-8080}/realms/partner/oidc
    signOut: true
    clientId: acme-oidc
    clientSecret: ${PARTNER_SECRET:-sample-secret} # from the environment, or else this default
    domains: [partner.example]
    claims:
      - email
      - givenName
      - { name: role, value: '"Staff" in claims.group ? ["User"] : []' }

  # Plain OAuth 2.0 has no token to verify. The broker asks the profile URL who the user is.
  # It has no sign-out either, so its users stay signed in at Partner.
  - id: partner-oauth2
    name: Partner over OAuth 2.0
    protocol: oauth2
    authorizationUrl: http://localhost:${CROSSREALM_PORT:-8080}/realms/partner/oidc/authorize
    tokenUrl: http://localhost:${CROSSREALM_PORT:-8080}/realms/partner/oidc/token
    profileUrl: http://localhost:${CROSSREALM_PORT:-8080}/realms/partner/oidc/userinfo
    clientId: acme-oauth2
    clientSecret: ${PARTNER_SECRET:-sample-secret}
    scopes: [openid]
    subjectClaim: sub
    domains: [partner.example]
    claims:
      - email
      - givenName
      - { name: role, value: '"Staff" in claims.group ? ["User"] : []' }

# `crossrealm check` tries each of these sign-ins.
tests:
  - name: staff of the partner become users, and choose no role of their own
    application: wiki
    idp: partner-saml
    subject: carol
    claims: { email: carol@partner.example, group: Staff, role: Admin }
    expect:
      subject: partner-saml:carol
      claims: { email: carol@partner.example, role: User }
  - name: the CRM gets the address as mail
    application: crm
    user: alice
    expect:
      subject: alice
      claims: { mail: alice@acme.example, role: [User, Admin], department: Sales }
  - name: a user with no role stays out
    application: wiki
    user: bob
    expect: { refusal: access_denied }
