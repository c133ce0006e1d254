// For machines without Docker: serves chdb (embedded ClickHouse) with the part of the HTTP interface that Tocsin uses.
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { Session } from 'chdb';

const [port, folder] = process.argv.slice(2);
const session = new Session(join(folder, 'data'));
const upload = join(folder, 'upload');
session.query('SET max_partitions_per_insert_block = 0');

/** chdb takes no binary input, so a request's body is read from a file. */
function readingUpload(insert) {
  const [, statement, format] = /^(.*)FORMAT (\w+)\s*$/s.exec(insert);
  if (statement.includes('input(')) return statement.replace('input(', `file('${upload}', ${format}, `);
  return `${statement} FROM INFILE '${upload}' FORMAT ${format}`;
}

function answer(parameters, body) {
  for (const [name, value] of parameters)
    if (/^param_\w+$/.test(name)) session.query(`SET ${name} = '${value.replace(/['\\]/g, '\\$&')}'`);
  if (!parameters.has('query')) return session.query(body.toString(), 'JSONEachRow');
  writeFileSync(upload, body);
  return session.query(readingUpload(parameters.get('query')));
}

async function serve(request, response) {
  try {
    response.end(answer(new URL(request.url, 'http://front').searchParams, await buffer(request)));
  } catch (error) {
    response.writeHead(500).end(error.message);
  }
}

const options = { maxHeaderSize: 1 << 20, keepAliveTimeout: 30_000 };
createServer(options, (request, response) => void serve(request, response)).listen(Number(port), '127.0.0.1', () =>
  console.log('ready'),
);
