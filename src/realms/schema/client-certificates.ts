import { z } from 'zod';
import { authorityFields, loadAuthority } from './authority.js';
import { attempt, values } from './values.js';

export const clientCertificates = z
  .strictObject({
    ...authorityFields,
    username: values.describe('CEL that gives the username, such as `claims.upn` or `claims.cn`.'),
  })
  .transform(attempt((written) => loadAuthority(written, false)));
