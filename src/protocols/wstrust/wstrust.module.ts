import { Module } from '@nestjs/common';
import type { Protocol } from '../protocol.js';
import { RestModule } from './rest/rest.module.js';
import { applicationSchema } from './settings.js';
import { SoapModule } from './soap/soap.module.js';

@Module({ imports: [RestModule, SoapModule] })
class WsTrustModule {}

export const wstrust: Protocol = {
  module: WsTrustModule,
  application: { schema: applicationSchema },
};
