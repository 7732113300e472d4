import type { FormEntry } from '../../../protocols/console/tables.js';
import type { OfferedPreset, PeerProtocol } from '../peer-protocols.js';
import { type Field, fieldsOf, type Settings } from './fields.js';
import { OWN_PARAMETERS, type Section } from './form.js';

/** The rarer settings, by their names. The first that fits takes a setting. */
const FOLDED: readonly (readonly [title: string, names: RegExp])[] = [
  [
    'Secret, keys and workloads',
    /^(clientSecret|previous(Secret|Until)|jwks|reusableAssertions|workloads)$/,
  ],
  ["Rules in AD FS's language", /^(rules|accessRules|mfaRules)$/],
  ['Sign-out', /logout|signOut/i],
  [
    'Signatures, encryption and metadata',
    /certificate|^ca$|^(dpop|requirePushedRequests)$|^clientKey|[aA]ssertion(s$|Audience)|^metadata|[sS]ign(?!In)|ncrypt|cipher|Legacy/i,
  ],
  [
    'Who signs in, and how',
    /method|mfa|^(trustedIdps|consent|federation|username|idpInitiated|tenants|hostedDomains|organizations)$/i,
  ],
  [
    'Tokens and claims',
    /token(?!Url)|claim|subject|nameId|attribute|audience|email|refresh|offline|skew|^(sts|delegates|apis|grants)$/i,
  ],
  ['More settings', /./],
];

/** A peer's form, less its id. What a preset has settled is folded away, and what it needs, or what is saved, is not. */
export function peerSections(
  protocol: PeerProtocol,
  preset: OfferedPreset | undefined,
  saved: Settings,
): Section[] {
  const presets = Object.keys(protocol.presets ?? {});
  const fields = fieldsOf([protocol.schema], preset?.settings)
    .filter(({ key }) => !['id', 'protocol', ...OWN_PARAMETERS].includes(key))
    .filter(({ key }) => key !== 'preset' || presets.length > 0)
    .map((field) =>
      worded(
        field,
        protocol.form.find(({ name }) => name === field.key),
      ),
    )
    .map((field): Field =>
      field.key === 'preset' ? { ...field, kind: 'choice', choices: presets } : field,
    );

  const { shows = [], hides = [] } = (preset && protocol.presetForms?.[preset.id]) ?? {};
  const isSettled = (name: string): boolean =>
    hides.includes(name) ||
    (!['name', 'claims'].includes(name) && preset?.settings[name] !== undefined);
  const usual = protocol.form.map(({ name }) => name).filter((name) => !isSettled(name));
  const late = usual.findIndex((name) => name === 'domains' || name === 'claims');
  const names = new Set([...usual.toSpliced(late, 0, ...shows), ...Object.keys(saved), 'enabled']);
  const common = [...names].flatMap((name) => fields.find(({ key }) => key === name) ?? []);

  const titleOf = ({ key }: Field): string | undefined =>
    FOLDED.find(([, own]) => own.test(key))?.[0];
  const rarer = fields.filter((field) => !common.includes(field));
  const folded = FOLDED.map(([title]) => ({
    title,
    isFolded: true,
    fields: rarer.filter((field) => titleOf(field) === title),
  }));
  return [{ fields: common }, ...folded.filter((section) => section.fields.length > 0)];
}

function worded(field: Field, entry: FormEntry | undefined): Field {
  if (!entry) return field;
  const pastes = entry.takesDocument && { pastes: 'metadata' as const };
  return { ...field, ...pastes, label: entry.label ?? field.label, hint: entry.hint ?? field.hint };
}
