import { defineConfig } from 'oxlint';

/** The folders of `src/`, top down. Each may import from its own row and the rows below. */
export const LAYERS = [
  ['cli'],
  ['import', 'server'],
  ['admin', 'account', 'addresses'],
  ['protocols'],
  ['sign-in', 'sign-out', 'token-requests'],
  ['trusted-idps', 'sessions', 'trace', 'events', 'history'],
  ['credentials'],
  ['sts'],
  ['standing'],
  ['directory', 'peers'],
  ['realms', 'metadata', 'claims', 'keys'],
  ['base'],
];

const PROTOCOLS = ['wsfed', 'saml', 'oidc', 'oauth2', 'wstrust'];

const above = (folder: string): string[] =>
  LAYERS.slice(
    0,
    LAYERS.findIndex((row) => row.includes(folder)),
  ).flat();

function forbid(path: string, folders: string[], message: string) {
  const patterns = [{ group: folders.map((folder) => `../**/${folder}/**`), message }];
  const files = [path.endsWith('.ts') ? `src/${path}` : `src/${path}/**`];
  return { files, rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

export default defineConfig({
  plugins: ['typescript', 'import', 'unicorn', 'oxc'],
  categories: { correctness: 'error' },
  ignorePatterns: ['dist', '.cache'],
  rules: { eqeqeq: 'error', 'import/no-cycle': ['error', { ignoreTypes: false }] },
  overrides: [
    {
      files: ['src/**'],
      rules: {
        'typescript/no-explicit-any': 'error',
        'typescript/explicit-function-return-type': ['error', { allowExpressions: true }],
        'typescript/no-misused-promises': 'error',
        'typescript/no-unsafe-assignment': 'error',
        'typescript/no-unsafe-return': 'error',
        'typescript/no-unsafe-argument': 'error',
        'max-lines': ['error', 300],
      },
    },
    ...LAYERS.slice(1)
      .flat()
      .map((folder) => forbid(folder, above(folder), 'Imports point down the layers.')),
    forbid(
      'admin',
      [...above('admin'), ...PROTOCOLS],
      'Admin uses the layers below it, and knows a protocol by its `Protocol` object alone.',
    ),
    // It lists and ends OIDC grants, whose record that protocol owns.
    forbid('admin/services/sign-ins.ts', above('admin'), 'Imports point down the layers.'),
    // A federated admin is also known by the identity in such a grant.
    forbid('admin/access/admin-accounts.ts', above('admin'), 'Imports point down the layers.'),
    ...PROTOCOLS.map((protocol) =>
      forbid(
        `protocols/${protocol}`,
        [...above('protocols'), ...PROTOCOLS.filter((other) => other !== protocol)],
        'A protocol uses the layers below it, and never another protocol.',
      ),
    ),
  ],
});
