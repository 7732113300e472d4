import { type DynamicModule, Module } from '@nestjs/common';
import { AccountModule } from '../account/account.module.js';
import { AddressesModule } from '../addresses/addresses.module.js';
import { AdminList } from '../admin/access/admin-list.js';
import { AdminModule } from '../admin/admin.module.js';
import { ARCHIVE, type Archive } from '../base/durable/archive.js';
import { Durable } from '../base/durable/durable.js';
import { Alarms } from '../base/log/alarms.js';
import { Audit } from '../base/log/audit.js';
import { DataFiles } from '../base/store/data-files.js';
import { LastGood } from '../base/store/last-good.js';
import { Store } from '../base/store/store.js';
import { Clock } from '../base/time/clock.js';
import { KeysModule } from '../keys/keys.module.js';
import { moduleOf, type Protocol, SERVED_PROTOCOLS } from '../protocols/protocol.js';
import { RealmWatcher } from '../realms/realm-watcher.js';
import { Realms } from '../realms/realms.js';
import { ENVIRONMENT, type Environment } from '../realms/variables.js';
import { SignOutModule } from '../sign-out/sign-out.module.js';
import { TraceModule } from '../trace/trace.module.js';
import { AssetsController } from './assets.controller.js';
import { Drain } from './drain.js';
import { HealthController } from './health.controller.js';
import { KeyMaker } from './key-maker.js';
import { KeyWatch } from './key-watch.js';
import { MetricsController } from './metrics.controller.js';
import { Metrics } from './metrics.js';

/** What the broker stands on. Every module may ask for these. */
export interface Foundation {
  readonly realms: Realms;
  readonly watcher: RealmWatcher;
  readonly admins: AdminList;
  readonly store: Store;
  readonly data: DataFiles;
  readonly durable: Durable;
  readonly archive: Archive;
  readonly audit: Audit;
  readonly alarms: Alarms;
  readonly lastGood: LastGood;
  readonly drain: Drain;
  readonly metrics: Metrics;
  readonly clock: Clock;
  readonly environment: Environment;
}

@Module({})
export class BrokerModule {
  static with(
    {
      realms,
      watcher,
      admins,
      store,
      data,
      durable,
      archive,
      audit,
      alarms,
      lastGood,
      drain,
      metrics,
      clock,
      environment,
    }: Foundation,
    protocols: readonly Protocol[],
  ): DynamicModule {
    const providers = [
      { provide: Realms, useValue: realms },
      { provide: RealmWatcher, useValue: watcher },
      { provide: AdminList, useValue: admins },
      { provide: Store, useValue: store },
      { provide: DataFiles, useValue: data },
      { provide: Durable, useValue: durable },
      { provide: ARCHIVE, useValue: archive },
      { provide: Audit, useValue: audit },
      { provide: Alarms, useValue: alarms },
      { provide: LastGood, useValue: lastGood },
      { provide: Drain, useValue: drain },
      { provide: Metrics, useValue: metrics },
      { provide: Clock, useValue: clock },
      { provide: ENVIRONMENT, useValue: environment },
      { provide: SERVED_PROTOCOLS, useValue: protocols },
    ];
    return {
      module: BrokerModule,
      global: true,
      imports: [
        AdminModule,
        KeysModule,
        AccountModule,
        AddressesModule,
        SignOutModule,
        TraceModule,
        ...protocols.map(moduleOf),
      ],
      controllers: [AssetsController, HealthController, MetricsController],
      providers: [...providers, KeyMaker, KeyWatch],
      exports: providers,
    };
  }
}
