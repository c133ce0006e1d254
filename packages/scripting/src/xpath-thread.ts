import { workerData } from 'node:worker_threads';
import { DocumentError, MalformedDocument, Xml } from '@tocsin/formats';
import { messageOf } from '@tocsin/runtime';
import { Phase, type XPathReply, type XPathRequest, type XPathThreadData } from './xpath-protocol.ts';

const { port, phase } = workerData as XPathThreadData;

// Dependent items query the same document one after another, so it stays parsed.
let text = '';
let document: Xml | undefined;

function enter(next: number): void {
  Atomics.store(phase, 0, next);
  Atomics.notify(phase, 0);
}

function evaluate({ xml, path }: XPathRequest): XPathReply {
  try {
    if (xml !== undefined) {
      document?.close();
      document = undefined;
      text = xml;
    }
    document ??= new Xml(text);
    enter(Phase.evaluating);
    return { result: document.query(path) };
  } catch (error) {
    if (error instanceof MalformedDocument) return { error: error.message, kind: 'malformed document' };
    return { error: messageOf(error), kind: error instanceof DocumentError ? 'invalid query' : 'crash' };
  }
}

port.on('message', (request: XPathRequest) => {
  port.postMessage(evaluate(request));
  enter(Phase.done);
});
