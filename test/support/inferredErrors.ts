import { beforeAll, expect } from "@effect/vitest"
import { Effect } from "effect"
import { Database } from "simpycity"
import { configured } from "./configured.ts"
import { scratch } from "./database.ts"

/** A database, and the client that is generated for it with `infer.errors`. */
export const inferred = (sql, config = {}, files = {}) => {
  const db = scratch(sql)
  const project = configured(db.url)
  const made = {
    db,
    project,
    output: undefined,
    client: undefined,
    /** A declaration's text, with its doc comment. */
    declaration: (name, file = "public") =>
      project
        .read(`db/${file}.ts`)
        .split("\n\n")
        .find((text) => text.includes(`export const ${name} =`) || text.includes(`export class ${name} `)),
    listed: (name, file?) => /errors: \[([^]*?)\]/.exec(made.declaration(name, file))?.[1].match(/[^\s,]+/g) ?? []
  }
  beforeAll(async () => {
    for (const [name, text] of Object.entries(files)) project.write(name, text)
    project.configure({ out: "db", infer: { errors: true }, ...config })
    made.output = await project.run(["generate"])
    expect(made.output.code, made.output.stderr).toBe(0)
    made.client = await project.load("db/public.ts")
  })
  return made
}

export const succeeds = "succeeds"

/** What a call fails with, or the tag `succeeds`. It changes nothing. */
export const outcomeOf = (call) =>
  call.pipe(Effect.andThen(Effect.fail({ _tag: succeeds })), Database.transaction(), Effect.flip)

/**
 * Each case is a behaviour, the statements of a body, and the tag that each `n` from 0 on must give. Those are all that
 * the callable may list, but for any in a fourth part, which cannot happen though the SQL does not prove it.
 */
export const failingCases = (setup, cases, config = {}) => {
  const routines = cases.map(([, body], i) => {
    const block = /^\s*(?:declare|begin)\b/.test(body) ? body : `begin ${body} end`
    return `create function case${i}(n int) returns void language plpgsql as $case$ ${block} $case$;`
  })
  const made = inferred(`${setup}\n${routines.join("\n")}`, config)
  cases.forEach(([behaviour, , tags, unproved = []], i) =>
    made.db.test(behaviour, function* () {
      const errors = yield* Effect.forEach(tags, (_, n) => outcomeOf(made.client[`case${i}`]({ n })))
      const messages = errors.map(({ message }) => message).join("\n")
      expect(
        errors.map(({ _tag }) => _tag),
        messages
      ).toEqual(tags)
      const classes = tags.filter((tag) => ![succeeds, "PostgresError", "RowNotFound"].includes(tag))
      expect(made.listed(`case${i}`)).toEqual([...new Set([...classes, ...unproved])].toSorted())
    })
  )
  return made
}

/** Statements of which `n` chooses one. */
export const oneOf = (...statements) =>
  `case n ${statements.map((statement, n) => `when ${n} then ${statement};`).join("\n")} else null; end case;`
