import { ConfigurableModuleBuilder, Inject, Module, Optional } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { Broker } from '../broker.js';
import { expressOf, mount } from './mount.js';
import type { CrossrealmOptions } from './options.js';

const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } =
  new ConfigurableModuleBuilder<CrossrealmOptions>().setClassMethodName('forRoot').build();

/**
 * Serves the broker's routes beside the host's. The broker stays a Nest application of its own, so
 * neither one's guards, pipes, filters, prefix or providers reach the other.
 */
@Module({})
export class CrossrealmModule extends ConfigurableModuleClass {
  private broker?: Broker;

  /** @internal */
  constructor(
    @Inject(MODULE_OPTIONS_TOKEN) private readonly options: CrossrealmOptions,
    @Optional() private readonly host?: HttpAdapterHost,
  ) {
    super();
  }

  /** @internal */
  async onModuleInit(): Promise<void> {
    const express = expressOf(this.host);
    // The XML parser awaits at its top level, so a CommonJS host could not require it.
    const { openBroker } = await import('../broker.js');
    const { checkOptions } = await import('./check-options.js');
    this.broker = await openBroker(checkOptions(this.options));
    mount(express, this.broker, this.options.operatorRoutes);
  }

  /** @internal */
  onModuleDestroy(): void {
    if (this.broker) this.broker.drain.hasBegun = true;
  }

  /** @internal By now the host's server has answered its last request. */
  async onApplicationShutdown(): Promise<void> {
    await this.broker?.close();
  }
}
