/** What a layout makes of a project's files: which SQL runs, in which order, and on what kind of connection. */
import { lineAt } from "../internal/text/script.ts"
import type { Place, Skipped } from "./report.ts"
import { readTextFile } from "./textFile.ts"

export type Placeholders = Readonly<Record<string, string>>

export interface Script {
  readonly path: string
  readonly text: string
  /** Where each line came from, if other files were spliced in. */
  readonly origins?: ReadonlyArray<Place>
}

export interface Migration {
  readonly scripts: ReadonlyArray<Script>
  readonly transaction: boolean
  /** Whether it finds the settings and role that the migration before it left. */
  readonly sameConnection: boolean
  /** Statements that the tool sends first. */
  readonly preamble?: ReadonlyArray<string>
}

/** What a tool's placeholders can ask of the load. */
export interface Surroundings {
  readonly database: string
  readonly user: string
  /** Warns that a placeholder has no value, and gives what stands in for one. */
  readonly unset: (name: string, place: Place) => string
}

/** Fills in a tool's own kind of placeholder. */
export type Substitute = (script: Script, surroundings: Surroundings) => string

export interface Plan {
  readonly migrations: ReadonlyArray<Migration>
  readonly substitute?: Substitute
  /** The psql variables that each script starts with. */
  readonly variables?: Placeholders
  /** What is left out before anything runs. */
  readonly skipped?: ReadonlyArray<Skipped>
  /** What else the tool would run, for the message about an object that is missing. */
  readonly unseen?: string | undefined
  /** The tool's own files that were read. */
  readonly configuration?: ReadonlyArray<string>
  readonly onSupabase?: boolean
}

export interface Layout {
  readonly name: string
  /** If `path` is such a project, or the part of one that a user would name: the path to `read`. */
  readonly locate: (path: string) => string | undefined
  /** Whether the migrations of several folders are sorted together. If not, `read` gets one path at a time. */
  readonly merges?: boolean
  readonly read: (paths: readonly [string, ...Array<string>], placeholders: Placeholders) => Plan
}

export const scriptsOf = ({ migrations }: Plan): ReadonlyArray<Script> => migrations.flatMap(({ scripts }) => scripts)

export const readScript = (path: string): Script => ({ path, text: readTextFile(path) })

/** The place of an offset in the text, or that many `lines` further down. */
export const placeIn = ({ origins, path, text }: Script, offset: number, lines = 0): Place => {
  const line = lineAt(text, offset) + lines
  return origins?.[line - 1] ?? { file: path, line }
}

export const valueOf = (placeholders: Placeholders, name: string): string | undefined =>
  Object.hasOwn(placeholders, name) ? placeholders[name] : undefined
