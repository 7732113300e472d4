import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { formatInstant } from '../../base/text/time.js';
import type { TraceSummary } from '../../trace/trace.js';
import { ActivityReports } from '../services/diagnosis/activity-reports.js';
import { activityReport, trialRequest, trialResult } from '../services/diagnosis/schemas.js';
import { filterIn, TRACE_FILTERS, TraceSearch } from '../services/diagnosis/trace-search.js';
import { Trials } from '../services/diagnosis/trials.js';
import type { Operation, OperationGroup } from './operation.js';
import { PAGED, pageOf } from './paging.js';

@Injectable()
export class DiagnosisOperations implements OperationGroup {
  readonly operations: readonly Operation[];

  constructor(traces: TraceSearch, reports: ActivityReports, trials: Trials) {
    this.operations = [
      {
        name: 'listTraces',
        method: 'GET',
        path: '/realms/{realm}/traces',
        summary: 'The latest sign-ins, newest first',
        query: [...PAGED, ...TRACE_FILTERS],
        gives: ['Trace'],
        async run({ admin, realm, query }) {
          const { items, next } = pageOf(
            await traces.list(admin, realm, filterIn(query)),
            query,
            ({ at, reference }) => `${Number.MAX_SAFE_INTEGER - at} ${reference}`,
          );
          return { body: { items: items.map(dated), next } };
        },
      },
      {
        name: 'getTrace',
        method: 'GET',
        path: '/realms/{realm}/traces/{id}',
        summary: "One sign-in, by the reference on the user's error page",
        gives: 'Trace',
        async run({ admin, realm, id }) {
          const trace = await traces.find(admin, realm, id);
          if (!trace)
            throw new Refusal('not_found', 'no trace has this reference; it may have expired');
          return { body: dated(trace) };
        },
      },
      {
        name: 'getActivity',
        method: 'GET',
        path: '/realms/{realm}/activity',
        summary: 'Sign-ins and failures over time, and the peers that fail most',
        query: ['span'],
        gives: activityReport,
        run: async ({ admin, realm, query }) => ({
          body: await reports.of(admin, realm, query.get('span')),
        }),
      },
      {
        name: 'trySignIn',
        method: 'POST',
        path: '/realms/{realm}/try',
        summary: 'What would come of a sign-in. Nothing is stored or issued',
        takes: trialRequest,
        gives: trialResult,
        run: async ({ admin, realm, body }) => ({ body: await trials.run(admin, realm, body) }),
      },
    ];
  }
}

function dated<T extends TraceSummary>(trace: T): Omit<T, 'at'> & { at: string } {
  return { ...trace, at: formatInstant(trace.at) };
}
