// What the project aims for, and whether a run has reached it.
import { WORK } from '../load/work.js';

const times = (ratio) => `${ratio.toFixed(ratio < 10 ? 1 : 0)}×`;
const percent = (ratio) => `${Math.round(ratio * 100)}%`;
const change = (ratio) => `${ratio < 1 ? '−' : '+'}${percent(Math.abs(ratio - 1))}`;
const megabytes = (size) => `${Math.round(size)} MB`;

const atMost = (limit, show) => (what, value) => [
  what,
  `at most ${show(limit)}`,
  show(value),
  value <= limit,
];
const atLeast = (limit, show) => (what, value) => [
  what,
  `at least ${show(limit)}`,
  show(value),
  value >= limit,
];

const LEAD = {
  saml: 5,
  code: 2,
  client: 2,
  'saml-oidc': 3,
  'oidc-saml': 3,
  'saml-oidc-again': 3,
  'oidc-saml-again': 3,
};

export const sizesOf = ({ realms, applications, sessions }) => ({
  realms: `${realms.toLocaleString('en')} realms`,
  applications: `${applications.toLocaleString('en')} applications`,
  sessions: `${sessions.toLocaleString('en')} sessions`,
});

/** Rows of: what, the target, the figure, and whether it is met. */
export function targets({ servers: [ours, theirs], work, endurance, large, scale }) {
  const { peak } = ours;
  const inSignatures = ['saml', 'wsfed', 'sts'].map((name) => {
    const [{ own, signature }] = work[name];
    return atMost(3, times)(`${WORK[name].title}: own CPU against a signature`, own / signature);
  });
  const againstKeycloak = theirs && [
    ...Object.entries(LEAD).map(([name, lead]) =>
      atLeast(lead, times)(
        `${WORK[name].title}: rate per core against Keycloak`,
        work[name][1].cost / work[name][0].cost,
      ),
    ),
    atMost(1 / 5, percent)('Start time against Keycloak', ours.startTime / theirs.startTime),
    atMost(1 / 3, percent)('Peak memory against Keycloak', peak / theirs.peak),
  ];
  const atScale = Object.entries(sizesOf(large)).flatMap(([size, label]) =>
    Object.entries({ saml: 'SAML', code: 'OIDC' }).map(([name, protocol]) =>
      atMost(1.2, change)(
        `${label}: cost of a sign-in in ${protocol}`,
        scale[size][name].cost / scale.small[name].cost,
      ),
    ),
  );
  return [
    ...inSignatures,
    ...(againstKeycloak ?? []),
    atMost(250, megabytes)('Peak memory', peak),
    atMost(1.05, change)(
      'Memory in the last tenth of the long run, against the second',
      endurance.tenths[9] / endurance.tenths[1],
    ),
    ...atScale,
    atMost(1, String)('Realms reloaded by one edit', scale.realms.reloaded.length),
  ];
}
