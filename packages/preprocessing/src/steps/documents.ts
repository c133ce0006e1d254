import { checkXPath, compileJsonPath, jsonToText, parseJsonDocument, printJson, readCsv, Xml } from '@tocsin/formats';
import { parsedOnce } from '../parsed.ts';
import { Failure, onText, type StepKind } from '../step.ts';

export const jsonOf = parsedOnce(parseJsonDocument);

const xmlOf = parsedOnce(
  (text) => new Xml(text),
  (xml) => xml.close(),
);

const NO_PATH = new Failure('the path cannot be empty');

export function jsonFinder(path: string): ((text: string) => string | undefined) | Failure {
  if (path === '') return NO_PATH;
  const query = compileJsonPath(path);
  return (text) => {
    const found = query(jsonOf(text));
    return found === undefined ? found : jsonToText(found);
  };
}

export function xmlFinder(path: string): ((text: string) => string) | Failure {
  if (path === '') return NO_PATH;
  checkXPath(path);
  return (text) => xmlOf(text).query(path);
}

export const jsonPath: StepKind = {
  label: 'JSONPath',
  compile({ params }) {
    const [find, nothing] = [jsonFinder(params), new Failure(`nothing matches ${params}`)];
    return find instanceof Failure ? find : onText((text) => find(text) ?? nothing);
  },
};

export const xmlPath: StepKind = {
  label: 'XML XPath',
  compile({ params }) {
    const find = xmlFinder(params);
    return find instanceof Failure ? find : onText(find);
  },
};

export const xmlToJson: StepKind = {
  label: 'XML to JSON',
  compile: () => onText((text) => printJson(xmlOf(text).toJson())),
};

export const csvToJson: StepKind = {
  label: 'CSV to JSON',
  compile({ params }) {
    const [delimiter = '', quotation = '', header] = params.split('\n');
    if (![delimiter, quotation].every((each) => /^.?$/su.test(each)))
      return new Failure('the delimiter and the quote are one character each, or empty');
    return onText((text) => printJson(readCsv(text, { delimiter, quotation, hasHeader: header === '1' })));
  },
};
