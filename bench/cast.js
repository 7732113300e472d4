// What both servers are given: one key, the same users with the same claims, the same applications.
import { newKeyPair } from '../test/support/key-pairs.ts';

export const KEY = newKeyPair({ subject: '/CN=server' });
export const UPSTREAM_KEY = newKeyPair({ subject: '/CN=upstream' });

export const PASSWORD = 'correct horse';
export const SECRET = 'a client secret of the usual length';
export const API = 'urn:bench:api';
/** Nothing listens there: the load reads each answer in the application's place. */
export const REPLY_URL = 'http://127.0.0.1:9/reply';

export const USERNAMES = Array.from({ length: 64 }, (_, index) => `user-${index}`);

export const claimsOf = (username) => ({
  email: `${username}@acme.example`,
  first: 'Alice',
  last: 'Example',
  department: 'Research and development',
  title: 'Engineer',
  office: 'Building 7',
  city: 'Utrecht',
  country: 'NL',
  manager: 'manager@acme.example',
  employee: `E-${username}`,
});

export const CLAIMS = Object.keys(claimsOf(''));
