"""Tags each answered call with a ticket and records it, with nothing but a NATS client.

Start `npm start`, then in this folder `pip install -r requirements.txt` and `python subscriber.py`.
"""

import asyncio
import json
import os
from typing import Any

import nats

SITE = os.environ.get("SITE", "dev")


async def main() -> None:
    client = await nats.connect(os.environ.get("NATS_URL", "127.0.0.1:4222"))

    async def ask(subject: str, body: dict[str, Any]) -> None:
        reply = json.loads((await client.request(subject, json.dumps(body).encode(), timeout=30)).data)
        print(subject, reply["result"] if reply["ok"] else reply["error"]["message"], flush=True)

    answered = await client.subscribe(f"cti.{SITE}.call.answered.*")
    await client.flush()
    print("Listening", flush=True)

    async for message in answered.messages:
        event = json.loads(message.data)
        call_id = event["data"]["call"]["id"]
        # Ids made from the event's own mean that hearing it twice does nothing twice.
        context = {"ticket": f"T-{call_id[:6]}"}
        await ask(f"cmd.{SITE}.set_context", {"id": f"tag-{event['id']}", "callId": call_id, "context": context})
        await ask(f"run.{SITE}.recording", {"id": f"record-{event['id']}", "callId": call_id, "action": "start"})


asyncio.run(main())
