import { Injectable } from '@nestjs/common';
import { hashOfSecret } from '../../../base/text/secret-hash.js';
import { randomId } from '../../../base/text/secrets.js';
import { ID } from '../../../protocols/console/form-entries.js';
import type { Values } from '../../../protocols/console/tables.js';
import { faultAt, invalid, InvalidEdit } from '../../../realms/editing/invalid-edit.js';
import { KEPT } from '../../../realms/editing/shown.js';
import { type Group, valueAt } from '../../../realms/editing/written.js';
import type { TrustedIdp } from '../../../realms/schema/trusted-idp.js';
import { schemasAt } from '../../../realms/schema/walk.js';
import { addressFor } from '../../../trusted-idps/addresses.js';
import { Configuration } from '../../services/configuration.js';
import type { RealmVisit } from '../console-visit.js';
import { addUrl, listUrl, type PeerKind, peerUrl } from '../peer-kinds.js';
import { PeerPage } from '../peer-page.js';
import { type PeerProtocol, presetOf } from '../peer-protocols.js';
import { Reports } from '../reports.js';
import type { Field, Settings } from './fields.js';
import { type Form, SAVED, type Saved } from './form.js';
import { peerSections } from './peer-sections.js';
import { isAbsent, textOf } from './texts.js';

/** No setting, but a choice that only the form for a new client has. */
const WITH_SECRET: Field = {
  kind: 'flag',
  key: 'withSecret',
  label: 'Give it a secret, if it needs one',
  hint: 'Apps in a browser or on a phone cannot keep one. None is made for a client that has keys or workloads, or is only for devices.',
  fallback: true,
};

export interface PeerPlace {
  readonly visit: RealmVisit;
  readonly kind: PeerKind;
  readonly protocol: PeerProtocol;
}

/** The forms that add and edit an application or a trusted IdP. */
@Injectable()
export class PeerForms {
  constructor(
    private readonly configuration: Configuration,
    private readonly peerPage: PeerPage,
    private readonly reports: Reports,
  ) {}

  toAdd(place: PeerPlace, presetId: unknown): Form {
    const { visit, kind, protocol } = place;
    const preset = presetOf(protocol, presetId);
    const value = { protocol: protocol.name, ...(preset && { preset: preset.id }) };
    const [first, ...rest] = peerSections(protocol, preset, value);
    const { label = 'Id', hint } = protocol.form.find(({ name }) => name === 'id') ?? ID;
    const fields: Field[] = [
      { kind: 'text', key: 'id', label, hint },
      ...(first?.fields ?? []),
      ...(makesSecret(place) ? [WITH_SECRET] : []),
    ];
    return {
      ...shared(place),
      title: `Add ${textOf(preset?.settings.name) || kind.one}`,
      lead: `${protocol.displayName}${preset ? '. Grey values come from the preset.' : ''}`,
      action: addUrl(visit, kind),
      cancel: listUrl(visit, kind),
      sections: [{ fields }, ...rest],
      fixed: ['protocol'],
      current: () => Promise.resolve({ value }),
      save: (settings) => this.add(place, settings),
      beforehand:
        kind.list === 'trustedIdps' ? (settings) => callbackOf(place, settings) : undefined,
    };
  }

  /** `saved` is the version that the form shows. */
  toEdit(place: PeerPlace, id: string, saved: Settings): Form {
    const { visit, kind, protocol } = place;
    const { admin, realm } = visit;
    const [page, preset] = [peerUrl(visit, kind, id), presetOf(protocol, saved.preset)];
    return {
      ...shared(place),
      title: `Edit ${textOf(saved.name ?? preset?.settings.name) || id}`,
      lead: `${protocol.displayName} ${kind.noun}. Changes take effect at once.`,
      action: `${page}/edit`,
      cancel: page,
      sections: peerSections(protocol, preset, saved),
      fixed: ['id', 'protocol'],
      current: () => this.configuration.get(admin, realm.id, kind.list, id),
      save: async (settings, etag) => {
        await this.configuration.replace(admin, realm.id, kind.list, id, settings, etag);
        return (cautions) => this.reports.tell(visit, page, SAVED, ...cautions);
      },
      again: (settings) => {
        const known = Object.entries(settings).filter(([, value]) => value !== KEPT);
        const isPublic = makesSecret(place) && isAbsent(settings.clientSecret);
        return {
          form: this.toAdd(place, settings.preset),
          settings: { ...Object.fromEntries(known), id, ...(isPublic && { withSecret: false }) },
        };
      },
    };
  }

  private async add(place: PeerPlace, settings: Settings): Promise<Saved> {
    const { visit, kind } = place;
    const { id: given, withSecret = makesSecret(place), ...rest } = settings;
    if (!given) throw invalid(['id'], 'is missing; add it');
    if (visit.realm[kind.list].some(({ id }) => id === given))
      throw invalid(['id'], 'is taken; pick another');
    const secret = withSecret && needsSecret(rest) ? randomId() : undefined;
    const item = { id: given, ...rest, ...(secret && { clientSecret: hashOfSecret(secret) }) };
    const { id } = await this.configuration.create(visit.admin, visit.realm.id, kind.list, item);
    const text = 'Added. One step is left: enter the values below at the other side.';
    const added = { tone: 'done', text } as const;
    return (cautions) =>
      secret
        ? this.peerPage.show({ ...visit, reports: [added, ...cautions] }, kind, id, { secret })
        : this.reports.tell(visit, peerUrl(visit, kind, id), added, ...cautions);
  }
}

const isClient = ({ schema }: PeerProtocol): boolean =>
  schemasAt([schema], 'clientSecret').length > 0;

const makesSecret = ({ kind, protocol }: PeerPlace): boolean =>
  kind.list === 'applications' && isClient(protocol);

/** A device cannot keep one, but an API must prove who it is. */
function needsSecret({ clientSecret, jwks, workloads, grants, introspects }: Settings): boolean {
  if (![clientSecret, jwks, workloads].every(isAbsent)) return false;
  const ways = [grants].flat().filter((one) => one !== 'refresh_token');
  const isForDevices = ways.length > 0 && ways.every((one) => one === 'device_code');
  return !isForDevices || !isAbsent(introspects);
}

function shared({ protocol }: PeerPlace): Pick<Form, 'protocol' | 'aliases' | 'check'> {
  return {
    protocol: protocol.name,
    aliases: new Map(protocol.form.flatMap(({ name, alias }) => (alias ? [[alias, name]] : []))),
    check: (settings, old) => checkNeeds(protocol, settings, old),
  };
}

const lacks = (settings: Settings, name: string): boolean =>
  isAbsent(valueAt(settings as Group, name.split('.')));

/** A file may leave these out. A form asks for them, unless the saved version did without. */
function checkNeeds(protocol: PeerProtocol, settings: Settings, old: Settings): void {
  const preset = presetOf(protocol, settings.preset);
  const { needs = {}, unless = [] } = (preset && protocol.presetForms?.[preset.id]) ?? {};
  if (unless.some((name) => !lacks(settings, name))) return;
  const didWithout = (name: string): boolean =>
    'id' in old && old.preset === settings.preset && lacks(old, name);
  const faults = Object.entries(needs)
    .filter(([name]) => lacks(settings, name) && !didWithout(name))
    .map(([name, remedy]) => faultAt(name.split('.'), `is missing; ${remedy}`));
  if (faults.length > 0) throw new InvalidEdit(faults);
}

/** A provider gives the client id only once it has this address. */
function callbackOf({ visit, protocol }: PeerPlace, { id, replyPath }: Settings): Values {
  const idp = { id: textOf(id) || '<id>', replyPath: replyPath as TrustedIdp['replyPath'] };
  return {
    [isClient(protocol) ? 'Redirect URI' : 'Reply URL']: addressFor(visit.realm, idp, 'callback'),
  };
}
