import { z } from 'zod';
import { DAY } from '../../base/text/time.js';
import { readCertificates } from '../../keys/certificates.js';
import { checkCanDecrypt, keyPairIn } from '../../keys/key-pair.js';
import { readPrivateKey } from '../../keys/private-key.js';
import { RealmFolder } from '../realm-folder.js';
import { attempt, duration, fileName, reporter } from './values.js';

export const namedKey = z
  .strictObject({
    key: fileName.describe('A file with the private key, not encrypted.'),
    certificate: fileName.describe('A file with its certificate.'),
  })
  .transform(
    attempt((files) =>
      keyPairIn(
        readPrivateKey(RealmFolder.current.readOperators(files.key)),
        readCertificates(RealmFolder.current.readOperators(files.certificate)),
      ),
    ),
  );

export const keys = z
  .strictObject({
    signing: namedKey.optional().describe('A key to use in the place of a generated one.'),
    encryption: namedKey
      .transform(attempt(checkCanDecrypt))
      .optional()
      .describe('An RSA key to use in the place of a generated one.'),
    rotateEvery: duration.optional().describe('Replace the generated keys this often.'),
    publishAhead: duration
      .optional()
      .describe('How long the next key is published before it signs. Default: 2d.'),
  })
  .transform((given, context) => {
    const { signing, encryption, rotateEvery, publishAhead = 2 * DAY } = given;
    const report = reporter(context);
    const idle = (['rotateEvery', 'publishAhead'] as const).find((name) => given[name]);
    if (signing && encryption && idle) {
      report([idle], 'has no effect, because keys that are named here are not rotated; remove it');
    } else if (rotateEvery && rotateEvery <= publishAhead) {
      report(['rotateEvery'], 'must be longer than publishAhead, which is 2d unless you set it');
    }
    return { ...given, publishAhead };
  })
  .prefault({})
  .describe("The realm's own keys, and their rotation.");
