/** Finds the `:name` parameters of a statement. The lexer has already set strings, comments and `::` apart. */
import { is, type Token } from "../../internal/text/lexer.ts"

/** One place where a parameter stands. */
export interface Use {
  readonly name: string
  readonly start: number
  readonly end: number
  /** It is only tested for NULL here, which tells the server nothing of its type. */
  readonly tested: boolean
}

const endsOperand = (token: Token | undefined): boolean =>
  token?.kind === "symbol" ? is(token, ")", "]") : !is(token, "case", "when", "then", "else", "and", "or")

/** The colons of `a[i:j]` and `a[:j]`. In `a[:i : :j]` only the middle one is the slice's. */
const sliceColons = (tokens: ReadonlyArray<Token>): ReadonlySet<Token> => {
  const colons = new Set<Token>()
  const open: Array<{ readonly isSubscript: boolean; colon?: Token }> = []
  tokens.forEach((token, i) => {
    const [previous, inner] = [tokens[i - 1], open.at(-1)]
    if (is(token, "(", "[")) open.push({ isSubscript: is(token, "[") && !is(previous, "array", "[", ",") })
    else if (is(token, ":") && inner?.isSubscript && (is(previous, "[") || endsOperand(previous))) inner.colon = token
    else if (is(token, ")", "]") && open.pop()?.colon) colons.add(inner!.colon!)
  })
  return colons
}

const isNullTest = (tokens: ReadonlyArray<Token>, at: number): boolean =>
  is(tokens[at], "isnull", "notnull") ||
  (is(tokens[at], "is") && is(tokens[is(tokens[at + 1], "not") ? at + 2 : at + 1], "null"))

export const usesIn = (text: string, tokens: ReadonlyArray<Token>): ReadonlyArray<Use> => {
  const slices = sliceColons(tokens)
  return tokens.flatMap((token, i) => {
    const [previous, word] = [tokens[i - 1], tokens[i + 1]]
    if (!is(token, ":") || word?.kind !== "word" || word.start !== token.end) return []
    // After a string, the colon is that of `json_object('key':value)`.
    if (slices.has(token) || previous?.kind === "string") return []
    const alone = previous?.kind === "word" || is(previous, "(", ",")
    const tested = alone && isNullTest(tokens, i + 2)
    return [{ name: text.slice(word.start, word.end), start: token.start, end: word.end, tested }]
  })
}
