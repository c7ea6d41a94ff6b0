/** Reads query files, and takes each apart into its queries. */
import * as Fs from "node:fs"
import * as Path from "node:path"
import { refuse } from "../../internal/core/refusal.ts"
import { is, type Token, tokenize } from "../../internal/text/lexer.ts"
import { compareText } from "../../internal/text/strings.ts"
import { readTextFile } from "../../migrations/textFile.ts"
import { positionIn } from "../position.ts"
import { parseQueryTags } from "../tags.ts"
import { type Use, usesIn } from "./parameters.ts"

export interface QueryFile {
  readonly path: string
  /** Its path inside the folder that the configuration names, with `/` and without `.sql`. */
  readonly stem: string
  readonly text: string
}

export interface QuerySource {
  readonly file: QueryFile
  /** Of one statement, without its semicolon. */
  readonly tokens: ReadonlyArray<Token>
  readonly uses: ReadonlyArray<Use>
  /** The comments before it, and all that belong to it. */
  readonly heading: string
  readonly comments: string
}

export const placeIn = ({ path, text }: QueryFile, offset: number): string => `${path}:${positionIn(text, offset)}`

/** Between two tokens there are only blanks and comments, so the marks can go without a care for strings. */
const commentText = (gap: string): string =>
  gap
    .replace(/\/\*+|\*+\//g, "\n")
    .replace(/^[ \t]*(?:-{2,}|\*)? ?/gm, "")
    .trim()

const nameTag = /(?<=--|\/\*|\s)@name(?![\w-])/g

interface Section {
  readonly tokens: Array<Token>
  readonly comments: Array<string>
  ended: boolean
}

export const splitQueries = (file: QueryFile): ReadonlyArray<QuerySource> => {
  const { text } = file
  const stop = (offset: number, problem: string): never => refuse(`${placeIn(file, offset)}: ${problem}`)
  const sections: Array<Section> = []
  let from = 0
  for (const token of [...tokenize(text), undefined]) {
    const gap = text.slice(from, token?.start)
    const marks = [...gap.matchAll(nameTag)].map(({ index }) => from + index)
    const isStatement = token !== undefined && !is(token, ";")
    if (marks.length > (isStatement ? 1 : 0)) stop(marks[0]!, "no statement follows this @name")
    const last = sections.at(-1)
    if (isStatement && (last === undefined || marks.length > 0)) {
      // A comment on the line where a query ends is still that query's.
      const [trailing = ""] = (last && /^[ \t]*--(?!.*@name).*/.exec(gap)) ?? []
      last?.comments.push(commentText(trailing))
      sections.push({ tokens: [token], comments: [commentText(gap.slice(trailing.length))], ended: false })
    } else if (last !== undefined) {
      if (isStatement && last.ended) stop(token.start, "a query is one statement. Start another with -- @name")
      if (gap.trim() !== "") last.comments.push(commentText(gap))
      if (isStatement) last.tokens.push(token)
      else last.ended = true
    }
    if (token?.kind === "parameter") stop(token.start, `give ${token.value} a name, as in :id`)
    // To the server such a space is a letter, and so its own message would be a riddle.
    const space = token?.kind === "word" ? text.slice(token.start, token.end).search(/[\s\u200b]/) : -1
    if (space >= 0) stop(token!.start + space, "this is not a plain space. Type it again")
    from = token?.end ?? from
  }
  return sections.map(({ comments, tokens }) => {
    const heading = comments[0]!
    if (parseQueryTags(heading).name === "") stop(tokens[0]!.start, "the @name before this query has no name")
    return { file, tokens, uses: usesIn(text, tokens), heading, comments: comments.join("\n") }
  })
}

const filesIn = (root: string): ReadonlyArray<QueryFile> => {
  const stats = Fs.statSync(root, { throwIfNoEntry: false }) ?? refuse(`${root}: there is no such folder of queries`)
  const names = stats.isDirectory()
    ? Fs.readdirSync(root, { recursive: true, encoding: "utf8" })
        .map((name) => name.replaceAll(Path.sep, "/"))
        .filter((name) => /\.sql$/i.test(name) && !/(?:^|\/)(?:\.|node_modules\/)/.test(name))
        .toSorted(compareText)
    : [""]
  return names.flatMap((name) => {
    const path = Path.join(root, name)
    const stem = (name || Path.basename(root)).replace(/\.sql$/i, "").normalize()
    return Fs.statSync(path).isFile() ? [{ path, stem, text: readTextFile(path) }] : []
  })
}

/** Each file once, even where one folder holds another. */
export const readQueries = (folders: ReadonlyArray<string>): ReadonlyArray<QuerySource> =>
  [...new Map(folders.flatMap(filesIn).map((file) => [Path.resolve(file.path), file])).values()].flatMap(splitQueries)
