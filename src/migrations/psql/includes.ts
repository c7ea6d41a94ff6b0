/** The files that a psql script reads: where they are, and which they are before anything has run. */
import * as Path from "node:path"
import { attempt, Refusal } from "../../internal/core/refusal.ts"
import { is, tokenize } from "../../internal/text/lexer.ts"
import { splitScript } from "../../internal/text/script.ts"
import { foldersAbove, isFile } from "../folders.ts"
import { type Placeholders, readScript, type Script } from "../plan.ts"
import { type Command, parseCommand, type Variables } from "./variables.ts"

export const isInclude = ({ name }: Command): boolean => /^(?:i|ir|include|include_relative)$/.test(name)

/** psql looks in the folder that it was started in. That is not known, so those above the script are tried too. */
const fromWorkingFolder = (name: string, script: string, folder: string): string => {
  if (Path.isAbsolute(name)) return name
  const paths = [".", ...foldersAbove(Path.dirname(script))].map((base) =>
    Path.isAbsolute(folder) ? Path.join(folder, name) : Path.join(base, folder, name)
  )
  return paths.find((path) => isFile(path)) ?? paths[0]!
}

/** `folder` is where `\cd` has gone. */
export const includedPath = ({ args: [written = ""], name }: Command, script: string, folder = "."): string => {
  const file = written.replace(/;+$/, "").replace(/^"(.*)"$/, "$1")
  const isRelative = /^(?:ir|include_relative)$/.test(name) && !Path.isAbsolute(file)
  return isRelative ? Path.join(Path.dirname(script), file) : fromWorkingFolder(file, script, folder)
}

export interface CopyFromFile {
  readonly path: string
  /** The same copy, from stdin. */
  readonly statement: string
}

/** The file's name need not be quoted in `\copy`. */
export const copyFromFile = ({ rest }: Command, script: string, folder = "."): CopyFromFile | undefined => {
  const direction = tokenize(rest).find((token) => is(token, "from", "to"))
  if (rest.startsWith("(") || !is(direction, "from")) return undefined
  const [whole = "", quoted, bare = ""] = /^\s*(?:'((?:[^']|'')*)'|([^\s;]+))/.exec(rest.slice(direction!.end)) ?? []
  if (quoted === undefined && /^(?:p?stdin|program|)$/i.test(bare)) return undefined
  return {
    path: fromWorkingFolder(quoted?.replaceAll("''", "'") ?? bare, script, folder),
    statement: `copy ${rest.slice(0, direction!.end)} stdin${rest.slice(direction!.end + whole.length)}`
  }
}

export interface Input {
  readonly path: string
  /** Absent for data, and for a file that cannot be read. */
  readonly script?: Script
}

const collect = (script: Script, variables: Variables, found: Map<string, Input>): void => {
  if (!/\\(?:i|ir|include|include_relative|copy|set)\s/.test(script.text)) return
  let folder = "."
  for (const { text, tokens } of splitScript(script.text)) {
    if (tokens.length > 0 || text === "") continue
    const command = parseCommand(text, variables)
    const [first, ...others] = command.args
    if (command.name === "set" && first !== undefined) variables.set(first, others.join(""))
    if (command.name === "cd" && first !== undefined) folder = Path.isAbsolute(first) ? first : Path.join(folder, first)
    const data = command.name === "copy" ? copyFromFile(command, script.path, folder)?.path : undefined
    if (data !== undefined) found.set(Path.resolve(data), { path: data })
    const path = isInclude(command) ? includedPath(command, script.path, folder) : undefined
    if (path === undefined || found.has(Path.resolve(path))) continue
    const included = attempt(() => readScript(path))
    found.set(Path.resolve(path), included instanceof Refusal ? { path } : { path, script: included })
    if (!(included instanceof Refusal)) collect(included, variables, found)
  }
}

/** By absolute path, all that the script may read, whichever way each `\if` goes. */
export const inputsOf = (script: Script, variables: Placeholders = {}): ReadonlyMap<string, Input> => {
  const found = new Map<string, Input>()
  collect(script, new Map(Object.entries(variables)), found)
  return found
}

/** Leaves out the scripts that another includes. Those of a loop stay, so that running them reports it. */
export const withoutIncluded = (scripts: ReadonlyArray<Script>, variables: Placeholders): ReadonlyArray<Script> => {
  const inputs = new Map(scripts.map((script) => [Path.resolve(script.path), inputsOf(script, variables)]))
  const included = new Set(
    [...inputs].flatMap(([path, reads]) => [...reads.keys()].filter((other) => !inputs.get(other)?.has(path)))
  )
  return scripts.filter(({ path }) => !included.has(Path.resolve(path)))
}
