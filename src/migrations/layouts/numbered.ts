/** What the tools share that keep numbered files in one folder. */
import * as Path from "node:path"
import { attempt } from "../../internal/core/refusal.ts"
import { splitScript } from "../../internal/text/script.ts"
import { filesUnder, namesIn, naturalOrder } from "../folders.ts"
import type { Script } from "../plan.ts"
import type { Skipped } from "../report.ts"
import { subjectOf } from "../run/statement.ts"
import { readTextFile } from "../textFile.ts"
import { isForward } from "./plain.ts"

export const pathsMatching = (folder: string, pattern: RegExp): ReadonlyArray<string> =>
  namesIn(folder)
    .filter((name) => pattern.test(name))
    .map((name) => Path.join(folder, name))

export const byNumber = (paths: ReadonlyArray<string>): ReadonlyArray<string> => paths.toSorted(naturalOrder)

/** Whether most of the folder's own SQL files have such a name, and the first of them the tool's `marker`. */
export const holdsMostly = (folder: string, pattern: RegExp, marker?: RegExp): boolean => {
  const matching = pathsMatching(folder, pattern)
  if (matching.length * 2 <= namesIn(folder).filter(isForward).length) return false
  const text = marker && attempt(() => readTextFile(matching[0]!))
  return marker === undefined || (typeof text === "string" && marker.test(text))
}

const unused = (folder: string, used: ReadonlyArray<string>): ReadonlyArray<string> => {
  const known = new Set(used)
  return filesUnder(folder)
    .filter(isForward)
    .map((name) => Path.join(folder, name))
    .filter((file) => !known.has(file))
}

/** The SQL files under a folder that its tool passes over. */
export const leftOver = (folder: string, used: ReadonlyArray<string>, tool: string): ReadonlyArray<Skipped> =>
  unused(folder, used).map((file) => ({ file, line: 1, reason: `${tool} does not run this file` }))

const routinesIn = (path: string): ReadonlyArray<string> => {
  const text = attempt(() => readTextFile(path))
  return Array.from(splitScript(typeof text === "string" ? text : ""), subjectOf).flatMap((subject) =>
    subject?.verb === "create" && ["function", "procedure"].includes(subject.kind) ? subject.name : []
  )
}

/** Many runners use these tools' names and markers. A folder with routines that the tool would never create is a plain one. */
export const belongsToTool = (folder: string, pattern: RegExp, marker?: RegExp): boolean => {
  if (!holdsMostly(folder, pattern, marker)) return false
  const own = pathsMatching(folder, pattern)
  const others = unused(folder, own).flatMap(routinesIn)
  const created = new Set(others.length === 0 ? [] : own.flatMap(routinesIn))
  return others.every((name) => created.has(name))
}

/** Migrations in a programming language, which may well change the schema. */
export const inCode = (files: ReadonlyArray<string>): ReadonlyArray<Skipped> =>
  files.map((file) => ({ file, line: 1, reason: "this migration is a program. If it changes the schema, use --dsn" }))

/** Empties the lines from each `down` marker to the next `up`, so that the others keep their numbers. */
export const upParts = ({ path, text }: Script, up: RegExp, down: RegExp): Script => {
  let undoing = false
  const lines = text.split("\n").map((line) => {
    const resumes = undoing && up.test(line)
    undoing = down.test(line) || (undoing && !resumes)
    return undoing ? "" : resumes ? ";" : line
  })
  return { path, text: lines.join("\n") }
}
