// The sandbox evaluates the source of each function in this folder, so none may refer to anything outside itself.
import { bootstrap, type Library } from './bootstrap.ts';
import { bufferLibrary } from './buffer.ts';
import { cborLibrary } from './cbor.ts';
import { dateLibrary } from './date.ts';
import { atobLibrary, duktapeLibrary, textLibrary, uriLibrary } from './encodings.ts';
import { httpAuthLibrary, httpLibrary } from './http-request.ts';
import { mathLibrary } from './math.ts';
import { consoleLibrary, nativesLibrary, zabbixLibrary } from './zabbix.ts';

/**
 * Compiling is most of what a new context costs, and a webhook needs one for each pass. So a library is compiled when
 * a script first uses one of its globals, and leaves what it can to the natives.
 */
const LIBRARIES: readonly [Library, globals: string[]][] = [
  [zabbixLibrary, ['Zabbix']],
  [consoleLibrary, ['console']],
  [nativesLibrary, ['XML', 'performance', 'btoa', 'md5', 'sha256', 'hmac', 'sign']],
  [httpLibrary, ['HttpRequest', 'CurlHttpRequest']],
  [httpAuthLibrary, Object.keys(httpAuthLibrary())],
  [dateLibrary, ['Date']],
  [mathLibrary, ['Math']],
  [atobLibrary, ['atob']],
  [textLibrary, ['TextEncoder', 'TextDecoder']],
  [uriLibrary, ['encodeURI', 'encodeURIComponent']],
  [bufferLibrary, ['Buffer']],
  [cborLibrary, ['CBOR']],
  [duktapeLibrary, ['Duktape']],
];

/** Leaves out indentation and lines of comment, which QuickJS would read again for each context. */
function sourceOf(implementation: Library | typeof bootstrap): string {
  return `(${implementation.toString().replace(/^ *(?:\/\/.*|\/\*\*.*\*\/$)?/gm, '')})`;
}

const BOOTSTRAP = sourceOf(bootstrap);
const SOURCE_BY_GLOBAL = new Map(
  LIBRARIES.flatMap(([library, globals]) => globals.map((name) => [name, sourceOf(library)])),
);

/** The source of a function of `bridge` and `compileLibraryOf`, which declares every global. */
export function bootstrapSource(isRepeatable: boolean): string {
  return `${BOOTSTRAP}.bind(null, '${[...SOURCE_BY_GLOBAL.keys()].join()}'.split(','), ${isRepeatable})`;
}

export function librarySourceOf(global: string): string {
  return SOURCE_BY_GLOBAL.get(global)!;
}
