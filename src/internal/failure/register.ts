/** Writes declared errors to the `exceptable` registry. */
import * as Effect from "effect/Effect"
import type { ScalarQuery } from "../catalog/scalarQuery.ts"
import type { ErrorSpec } from "../core/errorSpec.ts"
import { checked, contractError } from "../core/refusal.ts"
import { checkText } from "../text/strings.ts"
import type { Failure } from "../core/failure.ts"

/** `current`, `original` or `missing`. */
const stateSql = `
select case (select max(pronargs) from pg_catalog.pg_proc
    where proname = 'register' and pronamespace = to_regnamespace('exceptable'))
  when 4 then 'current' when 3 then 'original' else 'missing' end`

const registerSql = "select exceptable.register($1::text, $2::text, $3::text, $4::text)"

/** The original `register` cannot update. */
const originalSql = `
insert into exceptable.exceptions (name, description, parent) values ($1, $2, $3)
on conflict (name) do update set description = excluded.description, parent = excluded.parent`

const lineOf = (spec: ErrorSpec): ReadonlyArray<ErrorSpec> => (spec.parent ? [...lineOf(spec.parent), spec] : [spec])

/** Parents come first. One that is not itself listed is added if it is missing, and otherwise left as it is. */
export const registerAll = Effect.fnUntraced(function* (
  queryScalar: ScalarQuery<Failure>,
  specs: ReadonlyArray<ErrorSpec>
): Effect.fn.Return<void, Failure> {
  const state = yield* queryScalar(stateSql, [])
  const all = new Set(specs.flatMap(lineOf))
  if (state === "missing" || (state === "original" && [...all].some(({ code }) => code !== undefined))) {
    const problem = state === "missing" ? "the exceptable schema is missing" : "the original schema cannot keep a code"
    return yield* contractError("Signature", "Exceptable.register", `${problem}. Run Exceptable.install first`)
  }
  for (const spec of all) {
    const { code, description = "", name, parent } = spec
    const values = yield* checked("Arguments", name, () => [
      checkText(name),
      checkText(description),
      parent?.name ?? null
    ])
    if (!specs.includes(spec) && (yield* queryScalar("select 1 from exceptable.exceptions where name = $1", [name])))
      continue
    yield* state === "original" ? queryScalar(originalSql, values) : queryScalar(registerSql, [...values, code ?? null])
  }
})
