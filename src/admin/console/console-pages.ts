import {
  applyDecorators,
  Controller,
  UseFilters,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { ConsoleFilter } from './console-filter.js';
import { ConsoleGuard } from './console-visit.js';
import { SentOnce } from './sent-once.js';

/** A controller of pages that only admins see. */
export function ConsolePages(path: string): ClassDecorator {
  return applyDecorators(
    Controller(path),
    UseGuards(ConsoleGuard),
    UseFilters(ConsoleFilter),
    UseInterceptors(SentOnce),
  );
}
