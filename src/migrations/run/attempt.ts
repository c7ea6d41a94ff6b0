/** Tries a statement in such a way that its failure costs nothing else. */
import { type Rows, ServerError, type Session } from "./session.ts"
import { controlsTransaction, type Statement, statementOf } from "./statement.ts"

export const attempt = async (session: Session, statement: Statement): Promise<Rows | ServerError> => {
  if (statement.around !== undefined) await session.query(statement.around[0])
  const guarded = session.inTransaction() && !controlsTransaction(statement.tokens)
  if (guarded) await session.query("savepoint simpycity")
  const outcome = await session.send(statement).catch((thrown: unknown) => {
    if (thrown instanceof ServerError) return thrown
    throw thrown
  })
  if (guarded && outcome instanceof ServerError) await session.query("rollback to simpycity")
  if (guarded) await session.query("release simpycity")
  if (statement.around !== undefined) await session.query(statement.around[1])
  return outcome
}

/** Whether a statement of our own went through. */
export const succeeds = async (session: Session, sql: string): Promise<boolean> =>
  !(
    (await attempt(
      session,
      statementOf(sql, () => ({ file: "simpycity", line: 1 }))
    )) instanceof ServerError
  )
