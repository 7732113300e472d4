import type { Type } from '@nestjs/common';
import type { ProtocolSchemas } from '../realms/schema/realm-file.js';

/** All that the rest of the broker knows of a protocol. */
export interface Protocol extends ProtocolSchemas {
  /** Serves its routes and registers its adapters. */
  readonly module: Type;
}
