const express = require('express');
const session = require('express-session');
const passport = require('passport');
const { Strategy } = require('passport-wsfed-saml2');

const SUBJECT = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims/nameidentifier';

const [base, identityProviderUrl, cert] = process.argv.slice(2);
const { port } = new URL(base);
const settings = { realm: `${base}/`, wreply: `${base}/wsfed`, homeRealm: '', state: true };
passport.use(
  new Strategy({ ...settings, identityProviderUrl, cert }, (claims, done) => done(null, claims)),
);

// The library adds wctx to these options and sends them as the query, so each request has its own.
const challenge = (...args) => passport.authenticate('wsfed-saml2', {})(...args);
const accept = passport.authenticate('wsfed-saml2', { session: false, failWithError: true });

function show({ session: { claims } }, response, next) {
  if (!claims) return next();
  const lines = Object.entries({ user: claims[SUBJECT], ...claims }).map(
    ([name, values]) => `${name}: ${[values].flat().join(';')}\n`,
  );
  response.type('text').send(lines.join(''));
}

express()
  .use(
    session({
      name: `wsfed${port}`,
      secret: crypto.randomUUID(),
      resave: false,
      saveUninitialized: false,
    }),
  )
  .get('/secure', show, challenge)
  .post('/wsfed', express.urlencoded({ extended: false }), accept, (request, response) => {
    request.session.claims = request.user;
    response.redirect('/secure');
  })
  .listen(port, '127.0.0.1');
