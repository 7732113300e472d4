import { entry, groupDn, SUFFIX, userDn } from './slapd.ts';
import { PASSWORD } from '../support/broker.ts';

export const GUID = Buffer.from('00ff10e2c3a4b5968778695a4b3c2d1e', 'hex');
/** These bytes happen to be text too, and start with a byte order mark. */
export const READABLE_GUID = Buffer.from('\uFEFFthirteen-more');
export const TOTP_SECRET = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ';
export const TEAMS = Array.from({ length: 250 }, (_, index) => `team${index}`);

const unit = (ou) => entry(`ou=${ou},${SUFFIX}`, { objectClass: 'organizationalUnit', ou });

const person = (cn, more = {}, ou = 'people') =>
  entry(userDn(cn, ou), {
    objectClass: ['inetOrgPerson', 'extensibleObject'],
    cn,
    sn: 'Ångström',
    uid: cn,
    userPassword: PASSWORD,
    ...more,
  });

const group = (cn, member, more = {}, dn = groupDn(cn)) =>
  entry(dn, { objectClass: 'groupOfNames', cn, member, ...more });

const SALES = groupDn(String.raw`Sales\, East`);
const STRAY = groupDn('admins', 'guests');

// slapadd skips overlays, so memberOf is written out. `staff` and `everyone` contain each other.
export const ENTRIES = [
  entry(SUFFIX, { objectClass: 'domain', dc: 'example' }),
  entry(`cn=reader,${SUFFIX}`, {
    objectClass: 'person',
    cn: 'reader',
    sn: 'reader',
    userPassword: 'reader-password',
  }),
  ...['people', 'groups', 'guests'].map(unit),
  person('Alice', {
    mail: 'alice@example.test',
    givenName: 'Алиса',
    userPrincipalName: 'a.angstrom@example.test',
    objectGUID: GUID,
    userAccountControl: '512',
    carLicense: TOTP_SECRET,
    memberOf: [groupDn('staff'), SALES, STRAY],
  }),
  person('busy', { objectGUID: READABLE_GUID }),
  person('guessed', { userPrincipalName: 'g@example.test' }),
  ...['leaver', 'mover', 'cached', 'odd(*)'].map((name) => person(name)),
  person('Carol'),
  person('gone', { employeeType: 'former' }),
  person('twin1', { uid: 'twin', userPrincipalName: 'twin1@example.test' }),
  person('twin2', { uid: 'twin' }),
  person('aliased', { uid: ['aliased', 'other'] }),
  person('partner:carol', { userPrincipalName: 'carol@example.test' }),
  person('bob', { userPrincipalName: 'bob@example.test', userPassword: 'another password' }),
  person('guest', {}, 'guests'),
  person('gone', {}, 'guests'),
  person('alice', { userPrincipalName: 'guest@example.test', userPassword: 'mine' }, 'guests'),
  entry(`ou=elsewhere,ou=people,${SUFFIX}`, {
    objectClass: ['referral', 'extensibleObject'],
    ou: 'elsewhere',
    ref: `ldap:///ou=guests,${SUFFIX}`,
  }),
  group('staff', [userDn('Alice'), groupDn('everyone')], { memberOf: groupDn('everyone') }),
  group('everyone', groupDn('staff'), { memberOf: groupDn('staff') }),
  group('Sales, East', userDn('Alice'), {}, SALES),
  group('admins', userDn('Alice'), {}, STRAY),
  ...TEAMS.map((name) => group(name, userDn('busy'))),
];
