import type { Type } from '@nestjs/common';
import { FactorOperations, LinkOperations } from './account-operations.js';
import { DiagnosisOperations } from './diagnosis-operations.js';
import { EffectOperations } from './effect-operations.js';
import { EventOperations } from './event-operations.js';
import { HistoryOperations } from './history-operations.js';
import { LifecycleOperations } from './lifecycle-operations.js';
import type { OperationGroup } from './operation.js';
import { PeerStatuses } from './peer-statuses.js';
import { PeopleOperations } from './people-operations.js';
import { EditingOperations, OverviewOperations } from './realm-operations.js';
import { RegistrationOperations } from './registration-operations.js';
import { KeyOperations, SignInOperations } from './state-operations.js';

/** In the order of the OpenAPI document. */
export const OPERATION_GROUPS: Type<OperationGroup>[] = [
  OverviewOperations,
  EditingOperations,
  PeerStatuses,
  EffectOperations,
  LifecycleOperations,
  LinkOperations,
  FactorOperations,
  EventOperations,
  PeopleOperations,
  HistoryOperations,
  RegistrationOperations,
  KeyOperations,
  SignInOperations,
  DiagnosisOperations,
];

/** Injects an instance of each. */
export const ALL_GROUPS = Symbol('operation groups');
