import type { Protocol } from '../protocol.js';
import { RestModule } from './rest/rest.module.js';
import { applicationSchema } from './settings.js';
import { SoapModule } from './soap/soap.module.js';

export const wstrust: Protocol = {
  application: { schema: applicationSchema },
  imports: [RestModule, SoapModule],
};
