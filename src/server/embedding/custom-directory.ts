import { z } from 'zod';
import {
  type CustomDirectorySchema,
  type CustomSettings,
  everyDirectory,
} from '../../realms/schema/directories.js';
import type { CustomDirectory } from './options.js';
import { besideOurs } from './own-settings.js';

export function directorySchemaOf(custom: CustomDirectory): CustomDirectorySchema {
  const fields = { type: z.literal(custom.type), ...everyDirectory };
  const schema = besideOurs(custom.type, custom.settings, fields, (ours, own): CustomSettings => ({
    ...ours,
    type: 'custom',
    name: custom.type,
    findUser: (name) => custom.findUser(own, name),
    checkPassword: (username, password) => custom.checkPassword(own, username, password),
  }));
  return { type: custom.type, schema };
}
