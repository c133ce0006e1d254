import {
  compileJsonPath,
  jsonToText,
  mayRunAway,
  parseCsv,
  parseJsonDocument,
  printJson,
  validateXPath,
  Xml,
} from '@tocsin/formats';
import { memoizeParser } from '../parse-cache.ts';
import { Failure, type StepKind, type StepRunners, textStep } from '../step.ts';

export const jsonOf = memoizeParser(parseJsonDocument);

const xmlOf = memoizeParser(
  (text) => new Xml(text),
  (xml) => xml.close(),
);

const EMPTY_PATH = new Failure('the path cannot be empty');

export function jsonFinder(path: string): ((text: string) => string | undefined) | Failure {
  if (path === '') return EMPTY_PATH;
  const query = compileJsonPath(path);
  return (text) => {
    const found = query(jsonOf(text));
    return found === undefined ? found : jsonToText(found);
  };
}

export function xmlFinder(path: string, { runXPath }: StepRunners): ((text: string) => string) | Failure {
  if (path === '') return EMPTY_PATH;
  validateXPath(path);
  if (mayRunAway(path)) return (text) => runXPath(text, path);
  return (text) => xmlOf(text).query(path);
}

export const jsonPath: StepKind = {
  label: 'JSONPath',
  compile({ params }) {
    const find = jsonFinder(params);
    const noMatch = new Failure(`nothing matches ${params}`);
    return find instanceof Failure ? find : textStep((text) => find(text) ?? noMatch);
  },
};

export const xmlPath: StepKind = {
  label: 'XML XPath',
  compile({ params, runners }) {
    const find = xmlFinder(params, runners);
    return find instanceof Failure ? find : textStep(find);
  },
};

export const xmlToJson: StepKind = {
  label: 'XML to JSON',
  compile: () => textStep((text) => printJson(xmlOf(text).toJson())),
};

export const csvToJson: StepKind = {
  label: 'CSV to JSON',
  compile({ params }) {
    const [delimiter = '', quotation = '', header] = params.split('\n');
    if (![delimiter, quotation].every((character) => /^.?$/su.test(character)))
      return new Failure('the delimiter and the quote are one character each, or empty');
    return textStep((text) => printJson(parseCsv(text, { delimiter, quotation, hasHeader: header === '1' })));
  },
};
