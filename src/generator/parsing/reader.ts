/** A position in the tokens of a PL/pgSQL body, and the pieces that its statements are made of. */
import type { Node } from "libpg-query"
import { is, isName, type Token, tokenize } from "../../internal/text/lexer.ts"
import { cutName } from "../../internal/text/names.ts"
import type { Target } from "./tree.ts"

/** Parses the SQL that is embedded in a body. */
export interface Fragments {
  readonly statement: (sql: string) => Node
  readonly expression: (sql: string) => Node
}

export class Reader {
  readonly fragments: Fragments
  readonly text: string
  readonly tokens: ReadonlyArray<Token>
  /** The names of the cursors declared so far. */
  readonly cursors = new Set<string>()
  at = 0
  /** How many lists of statements are open. */
  depth = 0

  constructor(text: string, fragments: Fragments) {
    this.text = text
    this.tokens = tokenize(text)
    this.fragments = fragments
  }

  peek(ahead = 0): Token | undefined {
    return this.tokens[this.at + ahead]
  }

  sees(...values: ReadonlyArray<string>): boolean {
    return is(this.peek(), ...values)
  }

  /** Takes the next token if it is one of these. */
  accept(...values: ReadonlyArray<string>): string | undefined {
    return this.sees(...values) ? this.take() : undefined
  }

  expect(...values: ReadonlyArray<string>): string {
    return this.accept(...values) ?? this.refuse()
  }

  take(): string {
    return (this.tokens[this.at++] ?? this.refuse()).value
  }

  refuse(): never {
    const token = this.peek()
    throw new Error(
      `syntax error at ${token ? `or near "${this.text.slice(token.start, token.end)}"` : "end of input"}`
    )
  }

  /** The index of the first token outside brackets that passes the test, or of the end of the statement. */
  find(test: (token: Token, index: number) => boolean): number {
    for (let i = this.at, depth = 0; i < this.tokens.length; i++) {
      const token = this.tokens[i]!
      if (depth === 0 && (is(token, ";", ")", "]") || test(token, i))) return i
      if (is(token, "(", "[")) depth++
      else if (is(token, ")", "]")) depth--
    }
    return this.tokens.length
  }

  /** Takes the tokens before `end`, and gives their text. */
  textTo(end: number): string {
    if (end <= this.at) this.refuse()
    const text = this.text.slice(this.peek()!.start, this.tokens[end - 1]!.end)
    this.at = end
    return text
  }

  /** After a dot, a keyword is a name. */
  textUntil(...stops: ReadonlyArray<string>): string {
    return this.textTo(this.find((token, i) => is(token, ...stops) && !is(this.tokens[i - 1], ".")))
  }

  expression(...stops: ReadonlyArray<string>): Node {
    return this.fragments.expression(this.textUntil(...stops))
  }

  list<A>(item: () => A, separator = ","): Array<A> {
    const items = [item()]
    while (this.accept(separator)) items.push(item())
    return items
  }

  expressions(...stops: ReadonlyArray<string>): Array<Node> {
    return this.list(() => this.expression(",", ...stops))
  }

  /** Cut as the server cuts it, which the names inside expressions are too. */
  name(): string {
    return isName(this.peek()) || this.peek()?.kind === "parameter" ? cutName(this.take()) : this.refuse()
  }

  target(): Target {
    const names = this.list(() => this.name(), ".")
    const subscripts: Array<Node> = []
    while (this.sees("[", ".")) {
      if (this.take() === ".") this.name()
      else {
        while (!this.accept("]")) if (!this.accept(":")) subscripts.push(this.expression(":"))
      }
    }
    return { names, subscripts }
  }

  targets(): Array<Target> {
    return this.list(() => this.target())
  }

  /** `<<label>>`. */
  label(): string | undefined {
    if (!this.accept("<")) return undefined
    this.expect("<")
    const label = this.name()
    this.expect(">")
    this.expect(">")
    return label
  }
}
