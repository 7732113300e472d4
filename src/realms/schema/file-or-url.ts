import { isSafeUrl } from '../../base/http/addresses.js';
import { fileName } from './values.js';

export const isUrl = (location: string): boolean => /^[a-z]+:\/\//i.test(location);

export const fileOrUrl = fileName.refine(
  (value) => !isUrl(value) || isSafeUrl(value),
  'must be a file or an https URL',
);
