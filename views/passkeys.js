// Runs the WebAuthn ceremony that a form describes, and sends the browser's answer with that form.
// Not every browser or password manager has WebAuthn's own conversions from and to JSON.
const bytesOf = (text) =>
  Uint8Array.from(atob(text.replace(/-/g, '+').replace(/_/g, '/')), (one) => one.charCodeAt(0));

const textOf = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replace(/\+/g, '-')
    .replace(/\//g, '_')
    .replace(/=/g, '');

const PARTS = [
  'clientDataJSON',
  'attestationObject',
  'authenticatorData',
  'signature',
  'userHandle',
];

function answerOf({ id, type, response }) {
  const parts = PARTS.filter((name) => response[name]).map((name) => [
    name,
    textOf(response[name]),
  ]);
  const transports = response.getTransports?.();
  return JSON.stringify({
    id,
    rawId: id,
    type,
    response: { ...Object.fromEntries(parts), transports },
  });
}

function prepare(form) {
  const { call, publicKey } = JSON.parse(form.dataset.ceremony, (key, value) =>
    key === 'challenge' ? bytesOf(value) : value,
  );
  const { user, allowCredentials = [], excludeCredentials = [] } = publicKey;
  for (const one of [...allowCredentials, ...excludeCredentials, ...(user ? [user] : [])])
    one.id = bytesOf(one.id);
  const problem = form.querySelector('[data-failed]');
  let autofill;
  let isBusy = false;

  async function run(options) {
    const credential = await navigator.credentials[call]({ publicKey, ...options });
    isBusy = true;
    form.elements.answer.value = answerOf(credential);
    form.submit();
  }

  async function offerInUsername() {
    if (!document.querySelector('[autocomplete~=webauthn]')) return;
    if (!(await PublicKeyCredential.isConditionalMediationAvailable?.()) || isBusy) return;
    autofill?.abort();
    autofill = new AbortController();
    await run({ mediation: 'conditional', signal: autofill.signal }).catch(() => {});
  }

  form.addEventListener('submit', (event) => {
    event.preventDefault();
    event.stopPropagation();
    if (isBusy) return;
    isBusy = true;
    problem.hidden = true;
    autofill?.abort();
    run().catch(({ name }) => {
      isBusy = false;
      problem.textContent = problem.dataset[name === 'InvalidStateError' ? 'known' : 'failed'];
      problem.hidden = false;
      void offerInUsername();
    });
  });
  addEventListener('pageshow', () => {
    isBusy = false;
    // The passkey that was just refused is not offered again unasked.
    if (!document.querySelector('[data-code^=passkey], [data-code=user_disabled]'))
      void offerInUsername();
  });
  form.hidden = false;
}

if (window.PublicKeyCredential) {
  for (const note of document.querySelectorAll('[data-without-passkeys]')) note.remove();
  document.querySelectorAll('form[data-ceremony]').forEach(prepare);
}
