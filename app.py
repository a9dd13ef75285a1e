"""The dashboard opens on the Drug page."""

import streamlit as st

st.switch_page(
    "pages/drug.py", query_params={k: st.query_params.get_all(k) for k in st.query_params}
)
