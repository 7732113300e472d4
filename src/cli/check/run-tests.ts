import type { Fault } from '../../realms/faults.js';
import { locate } from '../../realms/locate.js';
import type { Realm } from '../../realms/realm.js';
import { runTests } from '../../sign-in/effect/realm-tests.js';

/** The tests of a realm file that fail. */
export async function failedTests(realm: Realm): Promise<Fault[]> {
  const { failing } = await runTests(realm);
  const remarks = failing.map(({ index, name, expected, actual }) => {
    const called = realm.tests[index]?.name ? `the test "${name}"` : name;
    const message = `${called} fails\n  expected: ${expected}\n  actual:   ${actual}`;
    return { path: ['tests', index], message };
  });
  return locate(realm, remarks);
}
