import type { XmlDocument, XmlXPath } from 'libxml2-wasm';
import * as libxml2 from 'libxml2-wasm/lib/libxml2.mjs';
import { DocumentError } from './errors.ts';

const MAX_STEPS = 50_000_000;
/** Any other path walks the document a fixed number of times. */
const MAY_RUN_AWAY = /\[[^]*(\/|\.\.)|::/;
/** Of `opLimit` in `xmlXPathContext`, which `opCount` follows. This ties us to one version of the package. */
const LIMIT_AT = 204;

const addressOf = (object: object, field = '_ptr'): number => (object as Record<string, number>)[field]!;

/** libxml2 can limit an evaluation, but its binding has no way to ask for that. So a doubtful path is rehearsed beneath it. */
export function refuseRunaway(document: XmlDocument, path: XmlXPath): void {
  if (!MAY_RUN_AWAY.test(path.toString())) return;
  const context = libxml2.xmlXPathNewContext(addressOf(document));
  // The memory may grow meanwhile, which empties all views of it.
  const counters = (): Uint32Array =>
    new Uint32Array(libxml2.XmlNodeSetStruct.nodeTable(context, 0).buffer, context + LIMIT_AT, 2);
  counters().set([MAX_STEPS, 0]);
  libxml2.xmlXPathSetContextNode(addressOf(document.root, '_nodePtr'), context);
  libxml2.xmlXPathFreeObject(libxml2.xmlXPathCompiledEval(addressOf(path), context));
  const [, steps] = counters();
  libxml2.xmlXPathFreeContext(context);
  if (steps! >= MAX_STEPS) throw new DocumentError(`the XPath takes more than ${MAX_STEPS.toLocaleString('en')} steps`);
}
