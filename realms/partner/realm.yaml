# A sample realm that plays another company's identity provider. The realm `acme` trusts it.
version: 1
name: Partner
entityId: urn:partner:idp
logo: logo.svg
color: '#0b7a5c'
events: { keep: 90d }

# Each password is "crossrealm". The broker knows these hashes, and serves them on loopback only.
users:
  - username: carol
    password: $argon2id$v=19$m=19456,t=2,p=1$Y3Jvc3NyZWFsbS1zYW1wbGU$MEVEGluhDmgoF8G1K9jMQ7g6//zNoGVy2HtI1Kro9FE
    claims: { email: carol@partner.example, givenName: Carol, group: [Staff] }

# Seen from here Acme is an application, once for each protocol in which it asks.
applications:
  - id: acme-wsfed
    name: Acme
    protocol: wsfed
    entityId: urn:acme:idp
    replyUrls:
      - http://localhost:${CROSSREALM_PORT:-8080}/realms/acme/trusted-idps/partner-wsfed/callback
    logoutUrl: http://localhost:${CROSSREALM_PORT:-8080}/realms/acme/trusted-idps/partner-wsfed/logout
    confirmSignOut: false # Acme has asked the user already
    tokenType: saml1.1
    claims: [email, givenName, group]

  - id: acme-saml
    name: Acme
    protocol: saml
    # This gives its reply URL, and the certificate that it signs requests with.
    metadata: http://localhost:${CROSSREALM_PORT:-8080}/realms/acme/trusted-idps/partner-saml/metadata
    claims: [email, givenName, group]

  - id: acme-oidc
    name: Acme
    protocol: oidc
    clientSecret: ${PARTNER_SECRET:-sample-secret}
    replyUrls:
      - http://localhost:${CROSSREALM_PORT:-8080}/realms/acme/trusted-idps/partner-oidc/callback
    backchannelLogoutUrl: http://localhost:${CROSSREALM_PORT:-8080}/realms/acme/trusted-idps/partner-oidc/logout
    # Wiki and CRM have no back channel, so Acme needs the browser too.
    frontchannelLogoutUrl: http://localhost:${CROSSREALM_PORT:-8080}/realms/acme/trusted-idps/partner-oidc/logout
    postLogoutUrls:
      - http://localhost:${CROSSREALM_PORT:-8080}/realms/acme/trusted-idps/partner-oidc/logout
    claims: [email, givenName, group]

  - id: acme-oauth2
    name: Acme
    protocol: oidc
    clientSecret: ${PARTNER_SECRET:-sample-secret}
    replyUrls:
      - http://localhost:${CROSSREALM_PORT:-8080}/realms/acme/trusted-idps/partner-oauth2/callback
    claims: [email, givenName, group]
