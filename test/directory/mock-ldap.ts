import { once } from 'node:events';
import { createServer } from 'node:net';
import { BerReader, BerWriter } from 'ldapts';
import { atEnd } from '../support/scratch.ts';

const [BIND, BOUND, SEARCH, ENTRY, DONE, REFERENCE] = [0x60, 0x61, 0x63, 0x64, 0x65, 0x73];
const PAGING = '1.2.840.113556.1.4.319';

/**
 * An LDAP server that takes any bind, for answers that real servers rarely give. `answer` gets
 * `{ base, attributes, cookie }`, and gives `{ entries, referrals, status, cookie }`.
 */
export async function startMockLdap(answer) {
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket);
    // The broker sends one small request, and waits for its answer.
    socket.on('data', (bytes) => socket.write(Buffer.concat(repliesTo(bytes, answer))));
    socket.on('error', () => socket.destroy());
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  atEnd(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return `ldap://127.0.0.1:${server.address().port}`;
}

function repliesTo(bytes, answer) {
  const reader = new BerReader(bytes);
  reader.readSequence();
  const id = reader.readInt();
  const operation = reader.readSequence();
  if (operation === BIND) return [message(id, BOUND, result(0))];
  if (operation !== SEARCH) return [];
  const { entries = [], referrals = [], status = 0, cookie } = answer(searchIn(reader));
  return [
    ...entries.map((one) => message(id, ENTRY, entry(one))),
    ...referrals.map((url) => message(id, REFERENCE, (writer) => writer.writeString(url))),
    message(id, DONE, result(status), cookie),
  ];
}

function searchIn(reader) {
  const base = reader.readString();
  // Scope, aliases, two limits, typesOnly and the filter.
  for (let field = 0; field < 6; field++) reader.readString(reader.peek(), true);
  reader.readSequence();
  const attributes = [];
  while (reader.peek() === 0x04) attributes.push(reader.readString());
  const [, cookie] = /page-(\d+)$/.exec(reader.buffer.toString('latin1')) ?? [];
  return { base, attributes, cookie: cookie && Number(cookie) };
}

function sequence(writer, tag, write) {
  writer.startSequence(tag);
  write(writer);
  writer.endSequence();
}

const result = (status) => (writer) => {
  writer.writeEnumeration(status);
  writer.writeString('');
  writer.writeString('');
};

const entry =
  ({ dn, ...attributes }) =>
  (writer) => {
    writer.writeString(dn);
    sequence(writer, 0x30, () => {
      for (const [name, values] of Object.entries(attributes))
        sequence(writer, 0x30, () => {
          writer.writeString(name);
          sequence(writer, 0x31, () => [values].flat().forEach((one) => writer.writeString(one)));
        });
    });
  };

/** A `cookie` is the number of the next page, or 0 after the last. */
function message(id, operation, write, cookie) {
  const writer = new BerWriter();
  sequence(writer, 0x30, () => {
    writer.writeInt(id);
    sequence(writer, operation, write);
    if (cookie !== undefined) sequence(writer, 0xa0, () => sequence(writer, 0x30, paging(cookie)));
  });
  return writer.buffer;
}

const paging = (cookie) => (writer) => {
  writer.writeString(PAGING);
  sequence(writer, 0x04, () =>
    sequence(writer, 0x30, () => {
      writer.writeInt(0);
      writer.writeString(cookie ? `page-${cookie}` : '');
    }),
  );
};
