// The container's health check. It asks whether the broker lives, not whether it is ready, for to
// restart it would not bring Redis back.
const { CROSSREALM_PORT: port, CROSSREALM_TLS_CERT: hasTls } = process.env;
const { get } = await import(hasTls ? 'node:https' : 'node:http');

// The certificate is for the public name, and nothing secret is sent.
get(
  { host: '127.0.0.1', port: port || 8080, path: '/healthz', rejectUnauthorized: false },
  ({ statusCode }) => process.exit(statusCode === 200 ? 0 : 1),
);
