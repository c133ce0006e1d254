// Reads just enough of the syntax of POSIX sh and bash to know how each placeholder `\0N\0` in a command is quoted.

/** How the shell takes what stands in a place: as text, as a number, or as code that no quoting can protect. */
export type Place = 'text' | 'arithmetic' | 'code';

export interface Substitutions {
  /** The value itself, if it has no character that a shell acts on. */
  literal(index: number): string | undefined;
  /** What stands for the value in this place. For text, that is an unquoted variable. */
  reference(index: number, place: Place): string;
}

interface HereDocument {
  /** The position of the delimiter in the output, and the delimiter as it is written. */
  readonly outputIndex: number;
  readonly written: string;
  readonly stripsTabs: boolean;
}

/** `bare` is outside quotes. A here-document and `${…}` are `expanding`: they imply a shell that has variables. */
type Quoting = 'bare' | 'double' | 'single' | 'ansi' | 'expanding' | 'arithmetic';

const PLACEHOLDER = /\0(\d+)\0/y;
const PLACEHOLDERS = /\0(\d+)\0/g;
const HERE_DOCUMENT = /<<(?!<)(-?)[ \t]*/y;
const DELIMITER = /(?:'[^']*'|"(?:\\.|[^"\\])*"|\\.|[^\s;&|()<>'"\\])+/sy;
const KEYWORD = /(?:case|esac|in|let|\[\[|\]\]|if|then|elif|else|while|until|do|time|[{!])(?=[\s;&|()]|$)/y;
const BACKTICKS = /`((?:\\.|[^`\\])*)`/sy;
const SUBSCRIPT_ASSIGNMENT = /\w+\[(?=[^\]\n]*\]\+?=)/y;
const COMPARISON = String.raw`\s+-(?:eq|ne|lt|le|gt|ge)\s+`;
const BEFORE_COMPARISON = new RegExp(String.raw`(?:"[^"]*"|'[^']*'|[^\s"'])+${COMPARISON}`, 'y');
const AFTER_COMPARISON = new RegExp(`(?<=${COMPARISON})`, 'y');
const NAMES_A_SHELL = /\b(?:ba|da|k|z|s)?sh\b/;

/** Replaces the placeholders in a command, each in the form that its place needs. */
export function rewriteCommand(command: string, substitutions: Substitutions): string {
  return new CommandRewriter(command, substitutions).commands();
}

/** Copies a command from left to right. Each method copies one construct, and stops at the end of an unfinished one. */
class CommandRewriter {
  #at = 0;
  readonly #output: string[] = [];
  /** The here-documents whose bodies begin after the current line. */
  #hereDocuments: HereDocument[] = [];
  /** In `case` and `[[`, even a plain word can be syntax, as `esac` and `-n` are. */
  #needsVariables = false;
  /** True within a word that bash evaluates as a number. */
  #isNumeric = false;

  constructor(
    private readonly text: string,
    private readonly substitutions: Substitutions,
  ) {}

  commands(): string {
    this.#commandList();
    return this.#output.join('');
  }

  hereDocumentBody(): string {
    while (this.#next !== undefined) this.#part('expanding');
    return this.#output.join('');
  }

  get #next(): string | undefined {
    return this.text[this.#at];
  }

  #peek(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    return pattern.exec(this.text);
  }

  #copy(length = 1): void {
    this.#emit(this.text.slice(this.#at, this.#at + length), length);
  }

  /** Writes `replacement` in place of the next `length` characters. */
  #emit(replacement: string, length: number): void {
    this.#output.push(replacement);
    this.#at += length;
  }

  /** Copies commands up to the `)` that ends them, if they are nested. */
  #commandList(isNested = false): void {
    const outer = { needsVariables: this.#needsVariables, isNumeric: this.#isNumeric };
    let openCases = 0;
    let isInTest = false;
    let isInLet = false;
    let startsCommand = true;
    for (let next = this.#next; next !== undefined; next = this.#next) {
      if (next === ')' && isNested && openCases === 0) break;
      this.#needsVariables = isInTest;
      if (next === '#') this.#comment();
      else if (this.text.startsWith('<<<', this.#at)) this.#copy(3);
      else if (this.#peek(HERE_DOCUMENT)) this.#hereDocumentOperator();
      else if (this.text.startsWith('\\\n', this.#at)) this.#copy(2);
      else if (/[ \t<>]/.test(next)) this.#copy();
      else if (/[\n;&|()]/.test(next)) {
        if (next === '(' && !isInTest) this.#parentheses();
        else this.#copy();
        if (next === '\n') this.#hereDocumentBodies();
        startsCommand = true;
        isInLet = false;
      } else {
        const keyword = this.#peek(KEYWORD)?.[0];
        if (startsCommand && keyword === 'case') openCases++;
        else if (startsCommand && keyword === 'esac') openCases = Math.max(0, openCases - 1);
        else if (startsCommand && keyword === '[[') isInTest = true;
        else if (keyword === ']]') isInTest = false;
        else if (startsCommand && keyword === 'let') isInLet = true;
        this.#needsVariables ||= openCases > 0 && startsCommand;
        this.#isNumeric =
          isInLet || (isInTest && Boolean(this.#peek(BEFORE_COMPARISON) ?? this.#peek(AFTER_COMPARISON)));
        this.#word();
        startsCommand = keyword === 'in' ? openCases > 0 : startsCommand && /^(?!case|let|\[)./.test(keyword ?? '');
      }
      // A `)` within `[[ … ]]` belongs to the test.
      while (isInTest && this.#next === ')') this.#copy();
    }
    this.#needsVariables = outer.needsVariables;
    this.#isNumeric = outer.isNumeric;
  }

  /** A subshell, a command substitution, or arithmetic in double parentheses. */
  #parentheses(): void {
    if (this.#startsArithmetic()) return this.#arithmetic('(', ')');
    this.#copy();
    this.#commandList(true);
    this.#copy();
  }

  /** `((a; b) | c)` is two subshells, because its inner `)` is not followed by the outer one. */
  #startsArithmetic(): boolean {
    if (this.text[this.#at + 1] !== '(') return false;
    let depth = 0;
    for (let at = this.#at + 1; at < this.text.length; at++) {
      if (this.text[at] === '(') depth++;
      else if (this.text[at] === ')' && --depth === 0) return this.text[at + 1] === ')';
    }
    return false;
  }

  #arithmetic(open: string, close: string): void {
    const wasNumeric = this.#isNumeric;
    this.#isNumeric = true;
    let depth = 0;
    do {
      if (this.#next === open) depth++;
      else if (this.#next === close) depth--;
      this.#part('arithmetic');
    } while (depth > 0 && this.#next !== undefined);
    this.#isNumeric = wasNumeric;
  }

  #comment(): void {
    const [line] = this.#peek(/[^\n]*/y)!;
    const replace = (_: string, index: string): string =>
      this.substitutions.literal(Number(index)) ?? `"${this.substitutions.reference(Number(index), 'text')}"`;
    this.#emit(line.replace(PLACEHOLDERS, replace), line.length);
  }

  #word(): void {
    const assignment = this.#peek(SUBSCRIPT_ASSIGNMENT);
    if (assignment) {
      this.#copy(assignment[0].length - 1);
      this.#arithmetic('[', ']');
    }
    while (this.#next !== undefined && !/[ \t\n;&|()<>]/.test(this.#next)) this.#wordPart('bare');
  }

  #wordPart(quoting: Quoting): void {
    if (this.#next === '"') this.#quoted('"', 'double');
    else if (this.#next === "'") this.#quoted("'", 'single');
    else if (this.text.startsWith("$'", this.#at)) {
      this.#copy();
      this.#quoted("'", 'ansi');
    } else this.#part(quoting);
  }

  #quoted(mark: string, quoting: Quoting): void {
    this.#copy();
    while (this.#next !== undefined && this.#next !== mark) this.#part(quoting);
    this.#copy();
  }

  /** One character, escape, expansion or placeholder. */
  #part(quoting: Quoting): void {
    const next = this.#next;
    if (next === '\0') this.#placeholder(quoting);
    else if (next === '\\' && quoting !== 'single') this.#backslash(quoting);
    else if (quoting === 'single' || quoting === 'ansi') this.#copy();
    else if (next === '`') this.#backticks(quoting);
    else if (next === '$') this.#dollar(quoting);
    else this.#copy();
  }

  #backslash(quoting: Quoting): void {
    if (this.text[this.#at + 1] !== '\0') return this.#copy(2);
    this.#at++;
    // `C:\{HOST.NAME}` must stay as it is for Windows. Before a variable, the backslash would escape its `$` or quote.
    if (this.#literal(quoting) !== undefined) this.#output.push('\\');
    else if (quoting !== 'bare') this.#output.push('\\\\');
  }

  #dollar(quoting: Quoting): void {
    const following = this.text[this.#at + 1];
    // In `${ITEM.VALUE}`, the dollar sign is a currency.
    if (following === '\0') return this.#emit('\\$', 1);
    const name = this.#peek(/\$([A-Za-z_]\w*)(?=\0)/y);
    if (name) return this.#emit(`\${${name[1]}}`, name[0].length);
    this.#copy();
    if (following === '(') this.#parentheses();
    else if (following === '[') this.#arithmetic('[', ']');
    else if (following === '{') this.#parameterExpansion(quoting);
    else if (following === '$') this.#copy();
  }

  #parameterExpansion(quoting: Quoting): void {
    const outer = { needsVariables: this.#needsVariables, isNumeric: this.#isNumeric };
    this.#copy(this.#peek(/\{[#!]?(?:\w+|[@*?$-])?/y)![0].length);
    if (this.#next === '[') this.#arithmetic('[', ']');
    const isPattern = this.#peek(/[#%/]/y) !== null;
    this.#needsVariables = true;
    // The offset and the length of a substring are numbers.
    this.#isNumeric ||= this.#peek(/:[^-=?+]/y) !== null;
    while (this.#next !== undefined && this.#next !== '}') {
      // Within double quotes, a single quote is an ordinary character, except in a pattern.
      if (quoting === 'bare' || isPattern || this.#next === '"') this.#wordPart('bare');
      else this.#part(quoting);
    }
    this.#copy();
    this.#needsVariables = outer.needsVariables;
    this.#isNumeric = outer.isNumeric;
  }

  /** The shell removes one level of backslashes from the text in backticks, and then reads it as commands. */
  #backticks(quoting: Quoting): void {
    const [written, inner] = this.#peek(BACKTICKS) ?? [];
    if (written === undefined) return this.#copy();
    const commands = inner!.replace(quoting === 'double' ? /\\([$`\\"])/g : /\\([$`\\])/g, '$1');
    const rewritten = rewriteCommand(commands, this.substitutions);
    const withLiterals = (text: string): string =>
      text.replace(PLACEHOLDERS, (all, index: string) => this.substitutions.literal(Number(index)) ?? all);
    // PowerShell escapes with backticks, so the text is left as it is written if that is enough.
    const isEnough = rewritten === withLiterals(commands);
    this.#emit(isEnough ? withLiterals(written) : `\`${rewritten.replace(/[\\`]/g, '\\$&')}\``, written.length);
  }

  /** The value of the placeholder that comes next, if it can be written as it is. */
  #literal(quoting: Quoting): string | undefined {
    const [written, index] = this.#peek(PLACEHOLDER)!;
    if (this.#needsVariables || this.#isNumeric || quoting === 'expanding' || quoting === 'ansi') return undefined;
    const value = this.substitutions.literal(Number(index));
    // `2>file` redirects a file descriptor.
    const isDescriptor = /^\d+[<>]$/.test(`${value}${this.text[this.#at + written.length]}`);
    return quoting === 'bare' && isDescriptor ? undefined : value;
  }

  #placeholder(quoting: Quoting): void {
    const [written, index] = this.#peek(PLACEHOLDER)!;
    const literal = this.#literal(quoting);
    if (literal !== undefined) return this.#emit(literal, written.length);
    if (this.#isNumeric) return this.#emit(this.substitutions.reference(Number(index), 'arithmetic'), written.length);
    const variable = this.substitutions.reference(Number(index), 'text');
    const forms: Partial<Record<Quoting, string>> = {
      bare: `"${variable}"`,
      single: `'"${variable}"'`,
      ansi: `'"${variable}"$'`,
    };
    this.#emit(forms[quoting] ?? variable, written.length);
  }

  #asCode(text: string): string {
    return text.replace(PLACEHOLDERS, (_, index: string) => this.substitutions.reference(Number(index), 'code'));
  }

  #hereDocumentOperator(): void {
    const [operator, dash] = this.#peek(HERE_DOCUMENT)!;
    this.#copy(operator.length);
    const written = this.#peek(DELIMITER)?.[0];
    if (written === undefined) return;
    this.#hereDocuments.push({ outputIndex: this.#output.length, written, stripsTabs: dash === '-' });
    this.#emit(this.#asCode(written), written.length);
  }

  #hereDocumentBodies(): void {
    const hereDocuments = this.#hereDocuments;
    if (hereDocuments.length === 0) return;
    this.#hereDocuments = [];
    const commandLine = this.text.slice(this.text.lastIndexOf('\n', this.#at - 2) + 1, this.#at);
    for (const { outputIndex, written, stripsTabs } of hereDocuments) {
      const delimiter = written.replace(/'([^']*)'|"([^"]*)"|\\(.)/gs, '$1$2$3');
      const lines = this.text.slice(this.#at).split(/(?<=\n)/);
      const end = lines.findIndex((line) => line.replace(stripsTabs ? /^\t+|\n$/g : /\n$/, '') === delimiter);
      const body = (end === -1 ? lines : lines.slice(0, end)).join('');
      const lastLine = lines[end] ?? '';
      const length = body.length + lastLine.length;
      const expanding = (text: string): string => new CommandRewriter(text, this.substitutions).hereDocumentBody();
      if (delimiter === written) this.#emit(expanding(body) + this.#asCode(lastLine), length);
      else if (!body.includes('\0') || NAMES_A_SHELL.test(commandLine))
        this.#emit(this.#asCode(body + lastLine), length);
      else {
        // A quoted here-document expands no variable, so it becomes an unquoted one whose own text is escaped.
        let unquoted = 'TOCSIN_END';
        while (body.includes(unquoted)) unquoted += '_';
        this.#output[outputIndex] = unquoted;
        this.#emit(expanding(body.replace(/[\\$`]/g, '\\$&')) + (end === -1 ? '' : `${unquoted}\n`), length);
      }
    }
  }
}
