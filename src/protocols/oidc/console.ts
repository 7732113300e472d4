import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import type { Realm } from '../../realms/realm.js';
import { addressFor } from '../../trusted-idps/addresses.js';
import { CLIENT, HOME_URL, ID, INTAKE, NAME, RELEASE } from '../console/form-entries.js';
import type { ConsoleTables, JsonMetadata, Probe } from '../console/tables.js';
import { endpointsOf, issuerOf, keysUrlOf, userinfoUrlOf } from './application/issuer.js';
import type { OidcApplication, OidcIdp } from './settings.js';
import { OpenIdProviders } from './trusted-idp/openid-providers.js';

const WELL_KNOWN = '/.well-known/openid-configuration';

const providerMetadata: JsonMetadata = {
  hint: 'the issuer of an OpenID provider',
  // A provider is usually known by its issuer, which itself serves nothing.
  locate: (issuer) => issuer.replace(/\/?$/, WELL_KNOWN),
  read(document) {
    const { data: settings } = z.object({ issuer: z.string() }).safeParse(document);
    if (!settings) throw new Error('the JSON names no issuer');
    return { host: URL.parse(settings.issuer)?.hostname, settings };
  },
};

@Injectable()
class ProviderProbe implements Probe {
  constructor(private readonly providers: OpenIdProviders) {}

  async check(realm: Realm, idp: OidcIdp): Promise<undefined> {
    await this.providers.server(realm, idp);
  }
}

export const consoleTables: ConsoleTables = {
  displayName: 'OpenID Connect',
  rank: 2,
  application: {
    form: [
      { ...ID, label: 'Client id' },
      NAME,
      {
        name: 'replyUrls',
        label: 'Redirect URIs',
        hint: 'One on each line. A device needs none, but the grant `device_code`, under "Tokens and claims".',
      },
      HOME_URL,
      {
        name: 'introspects',
        label: 'Audiences, if it is an API',
        hint: 'One on each line. It may ask about any access token for these, and needs a client secret but no redirect URI.',
      },
      ...RELEASE,
    ],
    otherSide: (
      realm,
      { id, grants, introspects, responseTypes, workloads = [] }: OidcApplication,
    ) => ({
      'Client id': id,
      Issuer: issuerOf(realm),
      'Discovery URL': issuerOf(realm) + WELL_KNOWN,
      ...(introspects && {
        'Introspection endpoint': `${endpointsOf(realm)}/introspect`,
        'Signing keys (JWKS)': keysUrlOf(realm),
      }),
      ...((!introspects || responseTypes.length > 0) && {
        'Authorization endpoint': `${endpointsOf(realm)}/authorize`,
      }),
      ...(grants.includes('device_code') && {
        'Device authorization endpoint': `${endpointsOf(realm)}/devicecode`,
      }),
      'Token endpoint': `${endpointsOf(realm)}/token`,
      'Userinfo endpoint': userinfoUrlOf(realm),
      ...Object.fromEntries(
        workloads.map(({ issuer, subject, audience = issuerOf(realm) }) => [
          workloads.length > 1
            ? `Token audience for ${subject} of ${issuer}`
            : "Audience of the workload's token",
          audience,
        ]),
      ),
    }),
  },
  trustedIdp: {
    form: [ID, NAME, { name: 'issuer', label: 'Issuer', alias: 'entityId' }, ...CLIENT, ...INTAKE],
    presetForms: {
      apple: {
        shows: ['secretKey'],
        hides: ['clientSecret'],
        needs: { 'secretKey.key': 'paste the text of the .p8 file that Apple gave you' },
      },
      entra: {
        shows: ['tenants'],
        needs: { clientSecret: 'make one in the app registration, under "Certificates & secrets"' },
        unless: ['clientKey', 'clientAuthentication'],
      },
      google: {
        shows: ['hostedDomains'],
        needs: { clientSecret: 'Google shows it beside the client id' },
      },
    },
    otherSide: (realm, idp) => ({
      'Redirect URI': addressFor(realm, idp, 'callback'),
      'Sign-out URL': addressFor(realm, idp, 'logout'),
    }),
    jsonMetadata: providerMetadata,
    probe: ProviderProbe,
  },
};
