const below = (group, names) =>
  names
    .trim()
    .split(/\s+/)
    .map((name) => group + name);

/** The settings on which no session, grant or token rests, under the reason why. */
export const GRANTING_NOTHING = {
  'It says how the file is read, or how pages look': [
    ...below('', 'version name logo darkLogo color stylesheet languages messages'),
    ...below('links.', 'help privacy terms'),
    ...below('applications.', 'name homeUrl framedBy'),
    'trustedIdps.name',
  ],
  'It stands for other settings, which are judged in its place': [
    'applications.preset',
    'trustedIdps.preset',
    ...below('applications.', 'metadata'),
    ...below('trustedIdps.', 'metadata'),
  ],
  'It is for admins, and no sign-in reads it': [
    ...below('traces.', 'keep count'),
    'events.keep',
    ...below('tests.', 'name application user idp subject claims method address'),
    ...below('tests.account.', 'username claims'),
    ...below('tests.expect.', 'subject claims refusal'),
  ],
  'It says what users may set up from now on, and what they have holds without it': below(
    'account.',
    'oneTimeCodes changePassword resetPassword minimumPasswordLength',
  ),
  'It says which clients may register from now on': below(
    'registration.',
    'token maxClients perAddress perUser approveWithin',
  ),
  'It governs registered clients alone, and test/protocols/oidc/registration changes it under their grants':
    [
      ...below(
        'registration.',
        'open allow tokenLifetime offlineLifetime apis.audience apis.scopes',
      ),
      ...below('registration.claims.', 'name value required as type'),
    ],
  'It governs tokens for an API alone, and test/addresses changes its application under their grants':
    ['applications.apis.application'],
  'It says how mail is sent': below('mail.', 'url from startTls caCertificates'),
  'It bounds what is added from now on': below(
    'limits.',
    `pendingLogins sessionsPerUser grantsPerUser failuresPerUserAndAddress failuresPerUser
     wrongCodesPerUser failuresPerAddress megabytesPerAddress megabytesPerUser megabytesPerClient`,
  ),
  'It is a key or a secret, and its rotation must end nothing': [
    ...below('keys.', 'encryption.key encryption.certificate rotateEvery publishAhead'),
    'kerberos.keytab',
    ...below('directories.', 'bindPassword lookupPassword'),
    ...below('applications.', 'certificates metadataCertificates jwks workloads.jwks'),
    ...below('applications.ca.', 'certificates intermediates crls subject'),
    ...below('trustedIdps.', 'certificates metadataCertificates jwksUrl clientId clientSecret'),
    ...below('trustedIdps.ca.', 'certificates intermediates crls subject'),
    ...below('trustedIdps.secretKey.', 'team keyId key file'),
    ...below('trustedIdps.', 'clientKey.key clientKey.certificate clientKeyId'),
  ],
  'It says where and how a server is reached. What that server says is judged': [
    'url',
    'addresses',
    'clientCertificates.crlRefresh',
    ...below(
      'directories.',
      'store urls startTls caCertificates bindDn lookupUsername connections timeout cacheFor groups.ignoreUnreadable',
    ),
    ...below('applications.', 'metadataRefresh caCertificates ca.crlRefresh initiateLoginUrl'),
    ...below(
      'trustedIdps.',
      `metadataRefresh caCertificates ca.crlRefresh signInUrl authorizationUrl tokenUrl userinfoUrl
       replyPath`,
    ),
  ],
  'It needs a domain controller, and says how an account is read, which is done at each use': below(
    'directories.',
    'preset groups.distribution',
  ),
  'It checks one message, as that arrives': [
    ...below('wsTrust.', 'clockSkew requireSignedBody faultStatus'),
    ...below(
      'applications.',
      `requireSignedRequests allowUnknownSigner allowLegacy strictMethods knownAs sharesEntityId
       origins refreshRotation previousSecret previousUntil reusableAssertions requirePushedRequests`,
    ),
    'applications.introspects',
    'applications.identifiers',
    ...below('applications.workloads.', 'issuer subject audience singleUse'),
    ...below(
      'trustedIdps.',
      `clockSkew allowLegacy requireEncryption idpInitiated issuerAliases idTokenAlgorithm
       countTokenTime`,
    ),
  ],
  'It says what a user may type, or what an IdP is asked, at a new sign-in': [
    ...below('directories.', 'upnAttribute domain changeExpiredPasswords'),
    ...below(
      'trustedIdps.',
      `alias knownAs sendScoping signRequests nameIdFormat clientAuthentication assertionAudience pkce scopes parameters
       responseMode sendResource methodParameter requestAuthTime nameFromReply userinfo
       scopeSeparator appSecretProof emailList memberships`,
    ),
  ],
  'It says how a new token is written': [
    'methods.amr',
    'applications.apis.tokenFormat',
    'registration.apis.tokenFormat',
    ...below(
      'applications.',
      `claimNames signatureHash notBeforeSkew encrypt encryptionCertificate cipher encryptionStyle
       tokenType trustVersion audience attributeFormat attributeType attributes.friendlyName
       attributes.format attributes.type sessionNotOnOrAfter authenticatingAuthority relayState
       relayStateFromLink sign nameIdFormat mfaName escapeNameId`,
    ),
  ],
  'It is about signing out': [
    ...below(
      'applications.',
      'logoutUrl postLogoutUrls confirmSignOut backchannelLogoutUrl frontchannelLogoutUrl',
    ),
    ...below('trustedIdps.', 'logoutUrl signOut confirmSignOut'),
  ],
};
