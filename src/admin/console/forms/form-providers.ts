import { ConsoleFilter } from '../console-filter.js';
import { FormPage } from './form-page.js';
import { FormSeals } from './form-seals.js';
import { Forms } from './forms.js';
import { PeerForms } from './peer-forms.js';
import { SentForms } from './sent-forms.js';

export const FORM_PROVIDERS = [ConsoleFilter, FormPage, Forms, FormSeals, PeerForms, SentForms];
