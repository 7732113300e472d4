import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SHIPPED } from '../../base/languages/shipped.js';
import { makeFolder, syncFolder } from '../../base/store/sync-folder.js';
import { randomId } from '../../base/text/secrets.js';
import { hashPassword } from '../../directory/password-hashes.js';
import { REALM_FILE } from '../../realms/realm-folder.js';

/** Returns the file that it wrote, and the password of its one user. */
export async function writeStarterRealm(
  folder: string,
  name: string,
): Promise<{ file: string; password: string }> {
  const file = join(folder, name, REALM_FILE);
  if (existsSync(file)) throw new Error(`${file} exists already; choose another name`);
  const password = randomId().replace(/[-_]/g, '').slice(0, 16);
  await makeFolder(join(folder, name));
  await writeFile(file, starterRealm(name, await hashPassword(password)), {
    flag: 'wx',
    // It holds a password's hash, and will hold clients' secrets.
    mode: 0o600,
    flush: true,
  });
  await syncFolder(join(folder, name));
  return { file, password };
}

function starterRealm(name: string, passwordHash: string): string {
  return `# Check this file with \`crossrealm check\`. Paths are relative to it.
version: 1
name: ${JSON.stringify(name)}

# Users can switch among these languages. The first is for a browser that asks for none of them.
languages: [${[...SHIPPED.keys()].join(', ')}]

# At the foot of each page. Change them to yours, or delete them.
links:
  help: https://example.com/help
  privacy: https://example.com/privacy
  terms: https://example.com/terms

# Local users. Make a hash with \`crossrealm hash-password\`.
users:
  - username: alice
    password: '${passwordHash}'
    claims: { name: Alice, email: alice@example.com, role: [User] }

# Users that the admin API adds are kept in the data folder or the database, and not in this file.
directories:
  - type: stored

# What users may do for themselves, on their account page.
account:
  passkeys: true
  oneTimeCodes: true
  changePassword: true
  # resetPassword: true # "Forgot your password?", which needs mail

# How long sign-ins, sign-outs and changes are kept for auditors.
events:
  keep: 90d

# For invitations, resets and notices.
# mail:
#   url: \${SMTP_URL} # smtp://user:password@mail.example.com:587
#   from: sso@example.com

# One application per protocol. Change their names and addresses to yours, and delete the rest.
applications:
  - id: wsfed-app
    protocol: wsfed
    entityId: urn:example:wsfed-app # its wtrealm
    replyUrls: [http://localhost:3000/signin-wsfed]
    claims: [name, email, role] # only these are released

  - id: saml-app
    protocol: saml
    entityId: urn:example:saml-app # or give its metadata: a file or a URL
    replyUrls: [http://localhost:3000/saml/acs]
    claims: [name, email, role]

  - id: oidc-app # its client_id
    protocol: oidc
    # clientSecret: \${OIDC_APP_SECRET} # from the environment; without one, a public client
    replyUrls: [http://localhost:3000/callback]
    claims: [name, email, role]
    allow: '"User" in claims.role' # who may sign in

# Other identity providers whose users may sign in here.
# trustedIdps:
#   - id: partner
#     protocol: saml # or wsfed, oidc, oauth2
#     metadata: https://idp.partner.example/metadata
#     domains: [partner.example]
`;
}
