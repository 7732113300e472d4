version: 1
name: Acme

directories:
  - type: staff
    department: sales

trustedIdps:
  - id: lobby
    protocol: badge
    portalUrl: ${BADGE_PORTAL:-https://lobby.acme.example/badge}
    entityId: urn:acme:lobby
    certificates: [lobby.pem]

applications:
  - id: portal
    protocol: oidc
    replyUrls: [https://portal.example/callback]
    claims: [email]
