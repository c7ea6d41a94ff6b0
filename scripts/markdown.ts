/** Reads the programs and headings of the manual's pages. */
import * as Fs from "node:fs"

export interface Program {
  code: string
  /** The `text` block that follows it, which is what it must print. */
  output?: string
}

export interface Page {
  /** A `ts` block that starts with an import starts a program, and any other continues the one before. */
  readonly programs: ReadonlyArray<Program>
  /** The `sql` blocks that start with `-- schema.sql`. */
  readonly schema: string
}

export const readPage = (path: string): Page => {
  const programs: Array<Program> = []
  let schema = ""
  let previous: string | undefined
  for (const [, language, body = ""] of Fs.readFileSync(path, "utf8").matchAll(/^```(\w*)\n([^]*?)^```$/gm)) {
    const last = programs.at(-1)
    if (language === "ts" && last !== undefined && !body.startsWith("import")) last.code += body
    else if (language === "ts") programs.push({ code: body })
    else if (language === "text" && previous === "ts") last!.output = body
    else if (language === "sql" && body.startsWith("-- schema.sql")) schema += body
    previous = language
  }
  return { programs, schema }
}

/** What a link can have after its `#`, as GitHub makes it from each heading. */
export const anchorsOf = (path: string): ReadonlyArray<string> =>
  Array.from(Fs.readFileSync(path, "utf8").matchAll(/^#+ (.*)$/gm), ([, heading]) =>
    heading!
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-")
  )
